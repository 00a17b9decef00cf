"""The correction station."""

GROUPS = {"station": "service", "asf_model": "asf_model"}
