"""The designs as they are built."""

GROUPS = {"fit": "fit", "selftest": "selftest"}
