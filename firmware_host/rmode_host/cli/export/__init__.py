"""`rmode export`."""
