"""`rmode fix`."""
