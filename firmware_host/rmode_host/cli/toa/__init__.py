"""`rmode toa`."""
