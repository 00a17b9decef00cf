"""`rmode model`."""
