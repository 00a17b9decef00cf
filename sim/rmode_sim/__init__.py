"""Golden models, channel models, the compiled-RTL runner and the virtual board."""

from rmode_gateware import moved as _moved  # noqa: F401
