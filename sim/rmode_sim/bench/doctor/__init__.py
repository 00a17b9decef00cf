"""`rmode doctor`."""

GROUPS = {"doctor": "faults"}
