"""The error budget: each cause's part of the ranges, and what it does to a fix."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.navigation import PathDelay
from rmode_sim.trial.asf_station import measured_path
from rmode_sim.trial.chain import ShipLog
from rmode_sim.trial.ranging import slot_utc_ns
from rmode_sim.trial.scoring import GOOD_HDOP, Score, to_position
from rmode_sim.trial.world import MONITOR, World, site_of

_AROUND_A_JUMP_S = 30


class Stage(StrEnum):
    REMOVED = "What corrections remove"
    LEFT = "What corrections leave"
    NOISE = "Noise"


class Term(NamedTuple):
    """Both figures are rms, and NaN if unknown."""

    stage: Stage
    cause: str
    range_m: float
    position_m: float


def error_budget(world: World, log: ShipLog, filtered: Score) -> list[Term]:
    """Where HDOP is under 2, if it ever is, and not while a jump is being answered."""
    site = site_of(log.ship)
    ship, monitor = world.paths[site], world.paths[MONITOR]
    measured_m, delay_m, at_m, per_m = _as_used(world, log)
    length_m, path_asf_m = measured_path(world, world.times_s.ravel())
    true_per_m = path_asf_m.reshape(per_m.shape) / length_m
    further_m = ship.distance_m - at_m
    echoes = " and echoes" * bool(world.scenario.reflector)
    measuring = "noise" if world.scenario.asf_station.two_way else "clocks and calibration"
    left = {
        f"The monitor's noise{echoes}, and its corrections' age": monitor.excess_m - delay_m,
        f"The ASF station's {measuring}": (true_per_m - per_m) * further_m,
        "ASF unlike that of the measured paths": (
            ship.asf_m - monitor.asf_m - true_per_m * further_m
        ),
    }
    causes = [
        (Stage.REMOVED, "Emission errors", ship.emission_m),
        (Stage.REMOVED, "ASF", ship.asf_m),
        (Stage.REMOVED, "The clocks", ship.clocks_m),
        *((Stage.LEFT, cause, part_m) for cause, part_m in left.items()),
        (
            Stage.NOISE,
            f"Timing the ship's bursts{echoes}, unfiltered",
            measured_m - ship.pseudorange_m,
        ),
    ]

    times_s = world.times_s.mean(-1)
    gains = to_position(world, world.tracks[site].at(times_s))
    lasting = (gains * sum(left.values())).sum(-1)
    rounds = np.isfinite(lasting) & _steady(world, times_s)
    good = rounds & (np.linalg.norm(gains, axis=-1) < GOOD_HDOP)
    fixes = _steady(world, filtered.times_s) & ((filtered.hdop < GOOD_HDOP) | (not good.any()))
    rounds = good if good.any() else rounds
    terms = [
        Term(stage, cause, _rms(part_m[rounds]), _rms((gains * part_m).sum(-1)[rounds]))
        for stage, cause, part_m in causes
    ]
    rest = filtered.errors - np.interp(filtered.times_s, times_s, lasting)
    cause = "The same filtered, with the filter's lag"
    return [*terms, Term(Stage.NOISE, cause, math.nan, _rms(rest[fixes]))]


def _steady(world: World, times_s: Floats) -> NDArray[np.bool]:
    steady = times_s >= world.scenario.settle_s
    for jump in world.scenario.jumps:
        for edge_s in jump.from_s, jump.to_s:
            steady &= np.abs(times_s - edge_s) > _AROUND_A_JUMP_S
    return steady


def _as_used(world: World, log: ShipLog) -> Floats:
    """Each burst's pseudorange, and its correction's delay, distance and growth; or NaN."""
    count = len(world.scenario.station)
    places = {slot_utc_ns(slot): place for place, slot in enumerate(world.slots.ravel().tolist())}
    values = np.full((len(places), 4), np.nan)
    for each in log.ranges:
        delay = each.delay or PathDelay()
        if not math.isnan(delay.age_s):
            per_m = 0.0 if math.isnan(delay.per_m) else delay.per_m
            values[places[each.utc_ns]] = each.pseudorange_m, delay.delay_m, delay.at_m, per_m
    return values.T.reshape(4, -1, count)


def _rms(values: np.ndarray) -> float:
    known = np.abs(values[np.isfinite(values)])
    return math.sqrt(np.mean(known**2)) if known.size else math.nan
