"""`rmode weather`."""
