"""`rmode stream` and `rmode set`."""
