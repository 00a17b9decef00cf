"""Position fixes, and their coverage."""

GROUPS = {
    "fix_accuracy": "accuracy",
    "fix_integrity": "integrity",
    "fix_speed": "speed",
    "coverage": "coverage",
}
