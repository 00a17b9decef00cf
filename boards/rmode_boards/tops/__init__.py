"""Top levels: a station's vendor-neutral cores, joined to a board's clocks and pins.

A design is an entry in `options.Design`, and the file here that has its name.
"""

from pkgutil import resolve_name

from rmode_boards.boards import Board
from rmode_boards.options import BareOptions, Design
from rmode_boards.tops.base import BareTop

__all__ = ["BareTop", "top_for"]


def top_for(board: Board, options: BareOptions, design_hash: int = 0) -> BareTop:
    """The top level that `options` describe. Raises ValueError if one of them cannot be met."""
    [design] = (each for each in Design if each.options is type(options))
    module, name = design.name.lower(), design.title().replace("-", "")
    top: BareTop = resolve_name(f"{__name__}.{module}:{name}Top")(board, options, design_hash)
    return top
