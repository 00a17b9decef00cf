"""What runs beside a board or on a ship."""

from rmode_gateware import moved as _moved  # noqa: F401
