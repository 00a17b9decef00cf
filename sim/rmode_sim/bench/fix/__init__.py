"""Position fixes, and their coverage."""

GROUPS = {"fix_accuracy": "accuracy", "fix_speed": "speed", "coverage": "coverage"}
