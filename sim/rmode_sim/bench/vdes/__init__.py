"""Ranging on VDES bursts, from recordings and through the board."""

GROUPS = {
    "vdes_toa": "recordings",
    "vdes_echoes": "echoes",
    "vdes_noise": "noise",
    "vdes_board": "board",
}
