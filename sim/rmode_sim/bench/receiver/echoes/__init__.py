"""The first path among echoes and tones."""
