import tomllib
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
SHARED = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["shared-data"]["examples"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays files out under a prefix and lists them, as pip does."""

    def lay_out(*names):
        record = tmp_path / "prefix/lib/python/site-packages/rmode-1.dist-info/RECORD"
        record.parent.mkdir(parents=True)
        record.write_text("".join(f"../../../{name},,\n" for name in names))
        for name in names:
            (file := tmp_path / "prefix" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"ours: {file.name}")
        listed = PathDistribution(record.parent).files
        monkeypatch.setattr("rmode_host.cli.examples.files", lambda _: listed)
        monkeypatch.chdir(tmp_path)

    return lay_out


def test_the_examples_are_copied_and_an_edited_one_is_kept(rmode, install):
    install("bin/rmode", f"{SHARED}/ship.toml", f"{SHARED}/loran.csv", f"{SHARED}/__pycache__/a")
    assert rmode("examples").out.split() == ["examples/loran.csv", "examples/ship.toml"]
    Path("examples/ship.toml").write_text("mine")
    Path("examples/loran.csv").unlink()
    assert "examples/ship.toml exists" in rmode("examples").err
    copied = {file.name: file.read_text() for file in Path("examples").iterdir()}
    assert copied == {"ship.toml": "mine", "loran.csv": "ours: loran.csv"}


def test_an_install_with_no_examples_says_so(rmode, install):
    install("bin/rmode")
    assert "has no examples" in rmode("examples").refusal
    assert not Path("examples").exists()
