"""The whole system."""

GROUPS = {"trial": "xinghai_bay"}
