"""The columns that several commands print."""
