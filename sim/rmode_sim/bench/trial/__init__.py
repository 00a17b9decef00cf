"""The whole system."""

GROUPS = {"trial": "xinghai_bay", "trial_vdes": "vdes", "trial_harbour": "harbour"}
