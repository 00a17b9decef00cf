"""Tables whose columns are lined up with spaces, as `--format table` prints them."""

import re

_CELL = re.compile(r"\S+(?: \S+)*")


class MisalignedError(ValueError):
    """It is not plain which cells are the empty ones."""


def cells_under(header: str, line: str) -> list[str]:
    """One for each heading. Two spaces or more end a cell."""
    headings, found = list(_CELL.finditer(header)), list(_CELL.finditer(line))
    if len(found) >= len(headings) or not found or line.startswith("#"):
        return [cell[0] for cell in found]
    cells = [""] * len(headings)
    for cell in found:
        # Text is aligned to the left, and numbers to the right.
        under = [
            at
            for at, heading in enumerate(headings)
            if heading.start() == cell.start() or heading.end() == cell.end()
        ]
        if len(under) != 1 or cells[under[0]]:
            raise MisalignedError(
                "the cells are not under their headings; save it with --format csv"
            )
        cells[under[0]] = cell[0]
    return cells
