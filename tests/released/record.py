"""What a release promised, as lines of `subject: word word ...` in a folder named by its version.

`python -m tests.released.record` writes this version's folder. Run it once, at a release.
"""

from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.released import outputs, surface

HERE = Path(__file__).parent


def released(name):
    """One record for each release."""
    return [_read(path) for path in sorted(HERE.glob(f"*/{name}.txt"))]


def _read(path):
    lines = (line.partition(": ") for line in path.read_text().splitlines())
    return {subject.removesuffix(":"): words.split() for subject, _, words in lines}


def _write(path, record):
    path.write_text("".join(" ".join([f"{key}:", *words]) + "\n" for key, words in record.items()))


def write_records(folder, modules):
    folder.mkdir()
    _write(folder / "commands.txt", surface.commands())
    _write(folder / "python.txt", surface.python_names(modules))
    with TemporaryDirectory() as name:
        inputs = outputs.write_inputs(Path(name))
        _write(folder / "routes.txt", outputs.routes(inputs, outputs.ROUTES))
        _write(folder / "columns.txt", {run: outputs.columns(inputs, run) for run in outputs.RUNS})


if __name__ == "__main__":
    write_records(HERE / version("rmode"), surface.documented_modules())
