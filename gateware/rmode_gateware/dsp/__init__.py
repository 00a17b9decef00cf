"""Signal processing that more than one signal uses."""
