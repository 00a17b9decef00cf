"""`rmode loran`."""
