"""The watch on GNSS: pulled away at 0.5 m/s, and on a sound day."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from rmode_host.navigation import NS_PER_S
from rmode_host.ship.events import GnssPlace
from rmode_host.ship.voyage import Voyage
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.scene import BAY, START_UTC, events, is_wrong
from rmode_sim.progress import progress
from rmode_sim.ship.world import World

_PULL_M_S, _PULLS = 0.5, 10
_DAY_PER_SECOND_ASKED = 432
_BASE_STATION_S = 10


def pulled_away(seed: int, from_s: int) -> tuple[float, float]:
    """How long after truly leaving both bounds the alarm came, and how far it had been pulled."""
    rng = np.random.default_rng(seed)
    world, voyage, left_s = World(BAY, rng), Voyage(BAY), math.inf
    for event in events(world, count(from_s - 30), rng, pull=(from_s, _PULL_M_S)):
        voyage.feed(event)
        if not (isinstance(event, GnssPlace) and (fix := voyage.fix) and fix.bound_m):
            continue
        now_s = fix.utc_ns // NS_PER_S - START_UTC
        pulled_m = _PULL_M_S * (now_s - from_s)
        if pulled_m > fix.bound_m + BAY.gnss.bound_m:
            left_s = min(left_s, now_s)
        if voyage.watch.parted or now_s > left_s + 100:
            return max(now_s - left_s, 0), pulled_m
    raise AssertionError


def measure(options: BenchOptions) -> Iterator[Figure]:
    lags_s, pulls_m = zip(
        *(pulled_away(options.seed + run, 200 * run + 30) for run in range(_PULLS)), strict=True
    )
    case = f"the worst of {_PULLS} headings"
    yield Figure("alarm after leaving the bounds", max(lags_s), "s", Target(most=10), case)
    yield Figure("pulled by then", max(pulls_m), "m", None, case)

    seconds, rng = _DAY_PER_SECOND_ASKED * options.seconds, np.random.default_rng(options.seed)
    world, voyage = World(BAY, rng), Voyage(BAY)
    alarms = compared = wrong = 0
    with progress("A sound day", seconds) as advance:
        for event in events(world, range(seconds), rng, round_s=_BASE_STATION_S):
            if fix := voyage.feed(event):
                wrong += is_wrong(world, fix)
            elif isinstance(event, GnssPlace):
                alarms += voyage.watch.parted is not None
                compared += voyage.watch.latest is not None
                advance(1)
    case = f"{seconds} s, each station every {_BASE_STATION_S} s"
    yield Figure("in alarm with sound GNSS", alarms, "s", Target(0, 0), case)
    yield Figure("compared", 100 * compared / seconds, "%", Target(least=95), case)
    yield Figure("beyond their bound", wrong, "fixes", Target(0, 0), case)
