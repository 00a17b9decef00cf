"""The cache of machine code. Each `load` stands for a new run of a program."""

import runpy
from typing import NamedTuple

import numpy as np
import pytest

from rmode_host.ais import compiled as module
from rmode_host.ais.compiled import compiled, when_compiling

SOURCE = """
from rmode_host.ais.compiled import compiled
FACTOR = {factor}
def helper(x):
    return FACTOR * x {sign} 1
@compiled
def kernel(x: int) -> int:
    return helper(x)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives what the kernel makes of 10, and whether it had to be compiled."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))

    def run(factor=2, sign="+"):
        path, told = tmp_path / "example.py", []
        path.write_text(SOURCE.format(factor=factor, sign=sign))
        with when_compiling(lambda: told.append(True)):
            return runpy.run_path(str(path), run_name="example")["kernel"](10), bool(told)

    return run


def test_a_change_to_a_constant_or_a_helper_is_noticed_and_leaves_one_file(load, tmp_path):
    assert [load(), load()] == [(21, True), (21, False)]
    assert [load(3), load(3, "-"), load(3, "-")] == [(31, True), (29, True), (29, False)]
    assert len(list(tmp_path.rglob("*.o"))) == 1


def test_a_damaged_file_is_made_again(load, tmp_path):
    load()
    (path,) = tmp_path.rglob("*.o")
    path.write_bytes(path.read_bytes()[:-9])
    assert [load(), load()] == [(21, True), (21, False)]


def test_another_processor_has_code_of_its_own(load, monkeypatch):
    load()
    system, _, _ = module._machine()
    with monkeypatch.context() as other:
        other.setattr(module, "_machine", lambda: (system, "generic", ""))
        assert load() == (21, True)
    assert load() == (21, False)


def test_a_read_only_install_uses_the_user_s_cache_or_none(load, tmp_path, monkeypatch):
    # A file where a folder should be stops even the superuser.
    (tmp_path / "__pycache__").touch()
    assert [load(), load()] == [(21, True), (21, False)]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    assert load() == (21, True)


def test_code_that_needs_numba_s_runtime_still_runs():
    @compiled
    def steps(step: int) -> int:
        return len(range(0, 12, step))  # A step of zero would raise.

    assert steps(4) == 3


class Total(NamedTuple):
    rows: int
    value: float


@compiled
def total(values, weight) -> Total:
    value = 0.0
    for row in range(len(values)):
        value += weight * values[row, 1]
    return Total(len(values), value)


def test_arrays_are_read_as_what_they_are_or_refused():
    assert total(np.frombuffer(bytes(range(6)), np.uint8).reshape(3, 2), 0.5) == (3, 4.5)
    assert total(np.zeros((0, 2)), 0.5) == (0, 0)
    with pytest.raises(ValueError, match="contiguous"):
        total(np.zeros((4, 4))[:, ::2], 0.5)
