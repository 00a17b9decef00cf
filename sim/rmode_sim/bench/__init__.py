"""Measures the product against its targets.

Each subject is a folder, whose `GROUPS` maps a group's name to its module. That module has a
function `measure(options: BenchOptions) -> Iterator[Figure]`.
"""

from collections.abc import Iterator
from importlib import import_module

from rmode_sim.bench.figures import BenchOptions, Figure, Target

__all__ = ["GROUPS", "BenchOptions", "Figure", "Target", "measure_group"]

_SUBJECTS = (
    "receiver",
    "boards",
    "doctor",
    "clock",
    "toa",
    "ais_board",
    "beacon",
    "vdes",
    "loran",
    "fix",
    "propagation",
    "station",
    "ship",
    "two_way",
    "signing",
    "trial",
)
_MODULES = {
    group: f"{__name__}.{subject}.{module}"
    for subject in _SUBJECTS
    for group, module in import_module(f"{__name__}.{subject}").GROUPS.items()
}
GROUPS = tuple(_MODULES)


def measure_group(group: str, options: BenchOptions) -> Iterator[Figure]:
    figures: Iterator[Figure] = import_module(_MODULES[group]).measure(options)
    return figures
