"""Models of the signal processing that more than one signal uses."""
