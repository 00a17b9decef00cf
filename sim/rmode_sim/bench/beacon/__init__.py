"""The ranging beacon."""

GROUPS = {"beacon": "signal"}
