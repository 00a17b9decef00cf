"""Radio recordings, in the forms that receivers' programs save them."""
