"""From switching on with no GNSS to a usable fix, through the bytes and with signed corrections."""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from rmode_host.broadcast import PrivateKey
from rmode_host.ship import ShipSettings
from rmode_host.ship.simulation import virtual_settings
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.page import save_page
from rmode_sim.bench.ship.scene import BAY, START_UTC, Passage, error_m, is_wrong
from rmode_sim.ship.voyage import VirtualVoyage

_LIMIT_S = 60
_PULL_M_S = 2
"""GNSS gives no pulse, and a position that is soon far out."""


class _Shore(NamedTuple):
    name: str
    round_s: int
    slots_per_minute: int
    coast_s: float
    starts_s: range
    """After its own, at every phase of its broadcast."""


_SHORES = (
    _Shore("beacons", 1, 40, 15, range(0, 36, 3)),
    _Shore("base stations", 10, 20, 35, range(90, 150, 3)),
)


def measure(options: BenchOptions) -> Iterator[Figure]:
    key = PrivateKey.generate()
    with TemporaryDirectory() as folder:
        (key_file := Path(folder, "sender.pub")).write_text(key.public.pem)
        for shore in _SHORES:
            filtering = BAY.filter.model_copy(update={"coast_s": shore.coast_s})
            settings = virtual_settings(BAY.model_copy(update={"filter": filtering}), key_file)
            yield from _starts(shore, settings, key, options)


def _starts(
    shore: _Shore, settings: ShipSettings, key: PrivateKey, options: BenchOptions
) -> Iterator[Figure]:
    """The first ship sails on to the end, and the rest stop at their first fix."""
    voyage = VirtualVoyage(
        settings,
        START_UTC,
        key,
        pull_m_s=_PULL_M_S,
        round_s=shore.round_s,
        slots_per_minute=shore.slots_per_minute,
        seed=options.seed,
    )
    pieces = list(voyage.pieces(shore.starts_s[-1] + _LIMIT_S + 1))
    waits_s, usable = list[float](), []
    for on_s in shore.starts_s:
        passage = Passage(settings, on_s)
        for piece in (each for each in pieces if each[0] >= on_s):
            passage.hear([piece])
            if waits_s and passage.fixes and passage.fixes[-1][1].usable:
                break
        if options.plots and not on_s:
            save_page(passage.ship.status(passage.now_s), options.plots / "ship.png")
        fixes = [(time_s, fix) for time_s, fix in passage.fixes if fix.usable]
        waits_s.append(fixes[0][0] - on_s if fixes else math.inf)
        usable += [fix for _, fix in fixes]
    case = f"{shore.name}, the worst of {len(waits_s)} starts"
    yield Figure("to a usable fix", max(waits_s), "s", Target(most=_LIMIT_S), case)
    case = f"{shore.name}, {len(usable)} usable fixes"
    wrong = sum(is_wrong(voyage.world, fix) for fix in usable)
    yield Figure("beyond their bound", wrong, "fixes", Target(0, 0), case)
    squares = [error_m(voyage.world, fix) ** 2 for fix in usable] or [math.nan]
    yield Figure("rms error", math.sqrt(sum(squares) / len(squares)), "m", None, case)
