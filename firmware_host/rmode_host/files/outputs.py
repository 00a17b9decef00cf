"""Files that a command writes: checked before the work, and never in place of an input."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rmode_host.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_outputs(inputs: Iterable[str | Path], *outputs: Path | None) -> None:
    """Raises InputError unless each has a folder, and is neither an input nor another output."""
    sources = [Path("/dev/stdin" if name == "-" else name) for name in inputs]
    taken = set()
    for output in filter(None, outputs):
        if not output.parent.is_dir():
            raise InputError(f"{output}: there is no folder {output.parent}")
        if output.is_file() and any(path.exists() and output.samefile(path) for path in sources):
            raise InputError(f"{output} is an input, and would be overwritten")
        if output.resolve() in taken:
            raise InputError(f"{output} is given twice, and would be overwritten")
        taken.add(output.resolve())


def picture_format(path: Path) -> str:
    """That of the name's ending, or PNG if it has none."""
    kind = path.suffix[1:].lower() or "png"
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return kind


def check_picture(path: Path | None, inputs: Iterable[str | Path] = ()) -> None:
    if path:
        picture_format(path)
        check_outputs(inputs, path)


def save_figure(figure: "Figure", path: Path) -> None:
    figure.savefig(path, dpi=100, format=picture_format(path))
