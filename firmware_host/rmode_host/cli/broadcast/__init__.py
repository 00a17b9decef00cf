"""`rmode broadcast` and `rmode listen`."""
