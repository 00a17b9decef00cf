"""A ship's navigation: corrections from the air, and fixes out as NMEA."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from itertools import dropwhile

import numpy as np

from rmode_gateware.ais_plan import BIT_HZ, FLAG_BIT
from rmode_host import ais
from rmode_host.broadcast import AivdmReader, Listener
from rmode_host.navigation import (
    NS_PER_S,
    Corrections,
    Dynamics,
    FilterSettings,
    Fix,
    FixSettings,
    Navigator,
    NavigatorSettings,
    Pause,
    Range,
    RangeCorrection,
)
from rmode_sim.ais import Burst, baseband
from rmode_sim.trial.scenario import START_UTC, Scenario, Ship
from rmode_sim.trial.shore import SHORE_MMSI, OnAir
from rmode_sim.trial.world import surveyed_stations

_UNCORRECTED_SIGMA_M = 100.0
"""Or four stations and more would give only `fault`."""
_CLOCK_WALK_M, _DRIFT_WALK_M_S = 0.05, 1e-4
"""Two rubidium clocks, the ship's and the monitor's, and the corrections' common noise."""


class Mode(StrEnum):
    UNCORRECTED = "uncorrected"
    CORRECTED = "corrected"
    FILTERED = "filtered"
    """Corrected too."""


def heard_corrections(
    scenario: Scenario, on_air: Iterable[OnAir], rng: np.random.Generator
) -> Iterator[RangeCorrection]:
    """Each message is modulated, demodulated, and read from its AIVDM sentences."""
    reader, listener = AivdmReader(), Listener([SHORE_MMSI])
    for end_s, message in on_air:
        burst = Burst(message, FLAG_BIT / BIT_HZ, scenario.signal.cn0_dbhz)
        count = math.ceil((burst.end_s + burst.toa_s) * ais.BASEBAND_HZ)
        for decoded in ais.decode_snapshot(baseband([burst], ais.BASEBAND_HZ, count, rng)):
            for line in ais.aivdm(decoded.message, "B"):
                if heard := reader.feed(line, START_UTC + end_s):
                    for each in listener.hear(*heard):
                        yield each.range_correction(scenario.station[each.correction.station].name)


def corrected(ranges: Iterable[Range], corrections: Iterable[RangeCorrection]) -> list[Range]:
    """From the first that has a correction."""
    applied = map(Corrections(corrections).apply, ranges)
    return list(dropwhile(lambda each: each.delay is None, applied))


def fixes_of(scenario: Scenario, ship: Ship, ranges: Sequence[Range], mode: Mode) -> list[Fix]:
    """Of two places that fit, the one nearer the monitor is taken."""
    stations, monitor = surveyed_stations(scenario), scenario.monitor
    settings = FixSettings(height_m=ship.height_m, near=(monitor.lat, monitor.lon))
    if mode == Mode.FILTERED:
        dynamics = Dynamics(
            velocity_walk_m_s=ship.velocity_walk_m_s,
            speed_walk_m_s=ship.speed_walk_m_s,
            clock_walk_m=_CLOCK_WALK_M,
            drift_walk_m_s=_DRIFT_WALK_M_S,
        )
        filtering = FilterSettings(
            dynamics=dynamics, coast_s=max(3 * scenario.signal.interval_s, 15)
        )
        end = Pause((START_UTC + scenario.end_s) * NS_PER_S)
        filtered = NavigatorSettings(
            fixing=settings, filtering=filtering, interval_s=scenario.fix_interval_s
        )
        return list(Navigator(stations, filtered).run([*ranges, end]))
    if mode == Mode.UNCORRECTED:
        ranges = [each._replace(sigma_m=_UNCORRECTED_SIGMA_M) for each in ranges]
        # These are only for comparison, so they are scored however wide their bounds.
        settings = replace(settings, alert_limit_m=math.inf)
    round_s = scenario.signal.interval_s * (1 - 0.5 / len(stations))
    names = [each.station for each in ranges[: len(stations)]]
    first = names.index(stations[0].name) if stations[0].name in names else 0
    unfiltered = NavigatorSettings(fixing=settings, epoch_s=round_s)
    return list(Navigator(stations, unfiltered).run(ranges[first:]))
