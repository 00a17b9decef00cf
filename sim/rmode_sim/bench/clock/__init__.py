"""The disciplined clock."""

GROUPS = {"clock": "loop"}
