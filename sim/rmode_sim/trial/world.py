"""The truth of one trial. It reaches the estimators only as signals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import BIT_HZ, SLOT_BITS
from rmode_host.asf import Antenna
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.geodesy import METRES_PER_NS, Floats
from rmode_host.navigation import Station
from rmode_sim.engine import Engine
from rmode_sim.progress import Advance
from rmode_sim.trial.clocks import PpsRecord, site_clocks
from rmode_sim.trial.paths import true_asf_m, true_cn0_dbhz
from rmode_sim.trial.randomness import stream, wander
from rmode_sim.trial.scenario import Scenario, Ship
from rmode_sim.trial.tracks import Chart, Track, fixed_track, ship_track
from rmode_sim.trial.transmitters import DUE_S

SLOT_S = SLOT_BITS / BIT_HZ
MONITOR, REFERENCE, REMOTE = "monitor", "reference", "remote"
_EMISSION_WANDER_S = 600
_FURTHEST_M = 100_000
"""A burst from further lies outside the window in which it is looked for."""


class Paths(NamedTuple):
    """What makes up each burst's pseudorange at one receiver. Shaped (rounds, stations)."""

    distance_m: Floats
    rate_m_s: Floats
    asf_m: Floats
    """NaN if the burst is not heard."""
    emission_m: Floats
    clocks_m: Floats
    """How much later the station's clock is than the receiver's."""
    cn0_dbhz: Floats
    detours_m: Floats
    """How much further each reflector's echo has come. These two have an axis more, for them."""
    detour_rates_m_s: Floats

    @property
    def excess_m(self) -> Floats:
        return self.asf_m + self.emission_m + self.clocks_m

    @property
    def pseudorange_m(self) -> Floats:
        return self.distance_m + self.excess_m


def site_of(ship: Ship) -> str:
    return f"ship {ship.name}"


def clock_sites(scenario: Scenario) -> list[str]:
    stations = (f"station {station.name}" for station in scenario.station)
    receivers = () if scenario.asf_station.two_way else (REFERENCE, REMOTE)
    return [*stations, MONITOR, *receivers, *map(site_of, scenario.ship)]


def surveyed_stations(scenario: Scenario) -> list[Station]:
    """All that a monitor or a ship is told of them."""
    return [Station(each.name, each.lat, each.lon, each.height_m) for each in scenario.station]


class World:
    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        engine: Engine = Engine.MODEL,
        record: PpsRecord | None = None,
        advance: Advance = lambda clocks: None,
    ) -> None:
        self.scenario, self.seed, self.chart = scenario, seed, Chart(scenario.monitor)
        self.tracks = {MONITOR: fixed_track(self.chart, scenario.monitor)} | {
            site_of(ship): ship_track(self.chart, ship, scenario.end_s + 1)
            for ship in scenario.ship
        }
        """Of each ranging receiver, by its site."""
        self._check_reach()
        self.slots = self._schedule()
        """In which each burst begins, from time 0. Shaped (rounds, stations)."""
        self.times_s: Floats = SLOT_S * self.slots.astype(np.float64)
        self.clocks = site_clocks(scenario, clock_sites(scenario), seed, engine, record, advance)
        emission_m = self._emission_m()
        self.paths = {site: self._paths(site, emission_m) for site in self.tracks}

    def asf_m(self, station: int, track: Track, times_s: Floats) -> Floats:
        scenario = self.scenario
        return true_asf_m(
            scenario, self.seed, self.chart, scenario.station[station], track, times_s
        )

    def _check_reach(self) -> None:
        places = dict(self.tracks)
        for number, reflector in enumerate(self.scenario.reflector, 1):
            places[f"reflector {number}"] = fixed_track(self.chart, reflector)
        if cn0_at := self.scenario.signal.cn0_at:
            places["cn0_at"] = fixed_track(self.chart, cn0_at)
        for site, track in places.items():
            for station in self.scenario.station:
                apart_m = np.abs(track.points - self.chart.point(station.lat, station.lon)).max()
                if apart_m > _FURTHEST_M:
                    raise InputError(
                        f"{quote(site)} is {apart_m / 1000:.0f} km from station"
                        f" {quote(station.name)}, and the limit is {_FURTHEST_M // 1000} km"
                    )

    def _schedule(self) -> NDArray[np.int64]:
        """The stations take turns, evenly."""
        interval_s, count = self.scenario.signal.interval_s, len(self.scenario.station)
        turns = np.arange(count * max(int(self.scenario.end_s / interval_s), 1))
        return np.rint(turns * interval_s / count / SLOT_S).astype(np.int64).reshape(-1, count)

    def _emission_m(self) -> Floats:
        signal, seconds = self.scenario.signal, np.arange(self.scenario.end_s + 2)
        late_m = np.empty_like(self.times_s)
        for number, station in enumerate(self.scenario.station):
            slow, quick = stream(self.seed, "emission", station.name).spawn(2)
            times_s = self.times_s[:, number]
            drifting = np.interp(times_s, seconds, wander(slow, len(seconds), _EMISSION_WANDER_S))
            late_m[:, number] = METRES_PER_NS * (
                station.emission_error_ns
                + signal.emission_wander_ns * drifting
                + signal.emission_jitter_ns * quick.standard_normal(len(times_s))
            )
        for jump in self.scenario.jumps:
            number = self.scenario.number_of(jump.station)
            times_s = self.times_s[:, number]
            late_m[:, number] += jump.size_m * ((times_s >= jump.from_s) & (times_s < jump.to_s))
        return late_m

    def _paths(self, site: str, emission_m: Floats) -> Paths:
        scenario, track, columns = self.scenario, self.tracks[site], []
        burst_s = scenario.signal.burst_slots * SLOT_S
        for number, station in enumerate(scenario.station):
            due_s = self.times_s[:, number] + DUE_S[scenario.signal.waveform]
            (distance_m, detours_m), (later_m, later_detours_m) = (
                self._lengths_m(station, track, due_s + since_s) for since_s in (0, burst_s)
            )
            clocks = self.clocks[f"station {station.name}"], self.clocks[site]
            columns.append(
                Paths(
                    distance_m,
                    (later_m - distance_m) / burst_s,
                    self.asf_m(number, track, due_s),
                    emission_m[:, number],
                    clocks[0].late_m(due_s) - clocks[1].late_m(due_s),
                    true_cn0_dbhz(scenario, self.chart, station, track, due_s),
                    detours_m,
                    (later_detours_m - detours_m) / burst_s,
                )
            )
        return Paths(*(np.stack(field, axis=1) for field in zip(*columns, strict=True)))

    def _lengths_m(self, station: Antenna, track: Track, times_s: Floats) -> tuple[Floats, Floats]:
        """The straight line to the track, and what each reflector adds to it."""
        chart, points = self.chart, track.at(times_s)
        direct_m = chart.straight_m(station, points, track.height_m)
        detours_m = np.empty((len(points), len(self.scenario.reflector)))
        for number, reflector in enumerate(self.scenario.reflector):
            out_m = chart.straight_m(
                station, fixed_track(chart, reflector).points, reflector.height_m
            )
            on_m = chart.straight_m(reflector, points, track.height_m)
            detours_m[:, number] = out_m + on_m - direct_m
        return direct_m, detours_m
