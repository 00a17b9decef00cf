"""The propagation models."""

GROUPS = {"propagation": "models"}
