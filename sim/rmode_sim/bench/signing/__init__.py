"""Signed corrections."""

GROUPS = {"forgeries": "forgeries", "signed-jump": "jump"}
