"""`rmode predict`."""
