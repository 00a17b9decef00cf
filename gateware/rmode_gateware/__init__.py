"""The signal plan, the frame layouts, and vendor-neutral Amaranth cores.

`plan`, `record` and `frames` are plain Python, so a host needs no Amaranth to read a board.
"""

from rmode_gateware import moved as _moved  # noqa: F401
