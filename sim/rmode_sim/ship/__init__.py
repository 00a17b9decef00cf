"""A voyage in real bytes: shore stations, a monitor, its transponder, and a ship's AIS board."""
