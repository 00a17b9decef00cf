"""Seeded passages on which things go wrong. The truth is PROJ's and this file's alone."""

from collections.abc import Iterable, Iterator
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.navigation import NS_PER_S, Monitor, Range, RangeCorrection, Station
from rmode_sim.bench.fix.scenes import START_NS, places_round, true_distances_m

SECONDS = 300
SIGMA_M = 2.7

_STEP_S = 0.25
_TIMES_S = np.arange(0, SECONDS + 1, _STEP_S)
_WORST_DRIFT_M_S = 6000
"""20 ppm."""
_DO_NOT_USE = 0.0, 1e5


class Mishap(StrEnum):
    CLOCK_STEP = "clock step"
    CLOCK_DRIFT = "clock drift"
    JUMP = "jump"
    RAMP = "ramp"
    GAP = "gap"
    LATE = "corrections begin late"
    STOP = "corrections stop"
    WITHDRAWN = "corrections withdrawn"
    LAG = "corrections lag"
    JITTER = "jitter"
    TURN = "turn"
    SPEED = "change of speed"


OF_CORRECTIONS = {Mishap.LATE, Mishap.STOP, Mishap.WITHDRAWN, Mishap.LAG}


class Passage:
    """Five minutes among 3 to 6 stations, anywhere, with a crystal clock and perhaps a monitor.

    Arrays have a value for each burst. `onset_s`, `size` and `culprit` record each mishap.
    """

    def __init__(self, seed: Iterable[int], count: int, mishaps: Iterable[Mishap]) -> None:
        self._random = random = np.random.default_rng(list(seed))
        self.mishaps = tuple(mishaps)
        self._centre = random.uniform(-75, 75), random.uniform(-180, 180)
        azimuths_deg = (np.arange(count) + random.uniform(0, 0.5, count)) * 360 / count
        lat, lon = places_round(self._centre, azimuths_deg, random.uniform(8e3, 30e3, count))
        self.stations = [Station(f"S{n}", lat[n], lon[n], 40) for n in range(count)]
        self.in_turn = random.random() < 0.8
        self.period_s = random.choice([2.5, 5, 5, 5, 5, 10])
        rounds, turns = np.divmod(np.arange(int(SECONDS / self.period_s) * count), count)
        self.times_s = (rounds + self.in_turn * turns / count) * self.period_s
        self.which = random.permutation(count)[turns]
        self.monitored = random.random() < 0.25 or bool(OF_CORRECTIONS & {*self.mishaps})

        # One mishap in ten strikes as the receiver starts, and half of all pairs strike together.
        first_s = random.uniform(-5, 20) if random.random() < 0.1 else random.uniform(30, 150)
        spread_s = random.choice([5, 60])
        self.onset_s = {each: first_s + random.uniform(0, spread_s) for each in self.mishaps}
        self.culprit = {each: int(random.integers(count)) for each in self.mishaps}
        self.size: dict[Mishap, float] = {}
        self._track_m = self._track()
        errors_m = {
            Mishap.JUMP: self._jump_m(),
            Mishap.RAMP: self._ramp_m(),
            Mishap.JITTER: random.normal(0, self._jitter_m()),
        }
        self.wrong_bursts = {mishap: error_m != 0 for mishap, error_m in errors_m.items()}
        self._errors_m = np.sum(list(errors_m.values()), axis=0)
        self.shared = self.monitored and random.random() < 0.7
        """The monitor hears those errors too, as it does when they are the station's own."""
        self._emission_m = random.uniform(-3000, 3000, count)[self.which] * self.monitored
        self.heard = ~self._gap()
        self.ranges = self._ship_ranges()
        self.uncorrected = np.zeros(len(self.which), bool)
        """The monitor said nothing of the burst that a ship could use."""
        self.corrections = list(self._corrections()) if self.monitored else None

    def place(self, times_s: Floats) -> tuple[Floats, Floats]:
        offset_m = np.interp(times_s, _TIMES_S, self._track_m)
        return places_round(self._centre, np.degrees(np.angle(offset_m)), np.abs(offset_m))

    def _draw(self, mishap: Mishap, least: float, most: float) -> float:
        """Of either sign, evenly spread over the decades; 0 if it does not happen."""
        size = self._random.choice([-1, 1]) * least * (most / least) ** self._random.random()
        self.size[mishap] = float(size) * (mishap in self.mishaps)
        return self.size[mishap]

    def _since_s(self, mishap: Mishap, times_s: Floats) -> Floats:
        return np.asarray(np.maximum(times_s - self.onset_s.get(mishap, np.inf), 0))

    def _during(self, mishap: Mishap, most_s: float) -> NDArray[np.bool]:
        since_s = self._since_s(mishap, self.times_s)
        return (since_s > 0) & (since_s < self._random.uniform(3, most_s))

    def _track(self) -> NDArray[np.complex128]:
        random = self._random
        turned_s = np.minimum(self._since_s(Mishap.TURN, _TIMES_S), random.uniform(10, 90))
        course_deg = random.uniform(0, 360) + self._draw(Mishap.TURN, 0.5, 6) * turned_s
        change_m_s = self._draw(Mishap.SPEED, 0.05, 1) * self._since_s(Mishap.SPEED, _TIMES_S)
        speed_m_s = np.clip(random.uniform(0, 12) + change_m_s, 0, 15)
        track_m = np.cumsum(speed_m_s * np.exp(1j * np.radians(course_deg))) * _STEP_S
        return np.asarray(track_m + complex(*random.uniform(-1500, 1500, 2)))

    def _struck(self, mishap: Mishap) -> NDArray[np.bool]:
        return np.asarray(self.which == self.culprit.get(mishap))

    def _some_or_all(self, mishap: Mishap) -> NDArray[np.bool]:
        share = self._random.choice([0, 0, 0.5, 1])
        others = self._random.random(len(self.stations)) < share
        return np.asarray(self._struck(mishap) | others[self.which])

    def _jump_m(self) -> Floats:
        struck = self._struck(Mishap.JUMP) & self._during(Mishap.JUMP, SECONDS)
        return np.where(struck, self._draw(Mishap.JUMP, 5, 5000), 0.0)

    def _ramp_m(self) -> Floats:
        since_s = self._since_s(Mishap.RAMP, self.times_s)
        return self._draw(Mishap.RAMP, 0.05, 10) * since_s * self._struck(Mishap.RAMP)

    def _jitter_m(self) -> Floats:
        struck = self._some_or_all(Mishap.JITTER) & self._during(Mishap.JITTER, 2 * SECONDS)
        return np.where(struck, abs(self._draw(Mishap.JITTER, 3, 3000)), 0.0)

    def _gap(self) -> NDArray[np.bool]:
        return self._some_or_all(Mishap.GAP) & self._during(Mishap.GAP, 90)

    def _crystal_m(self) -> Floats:
        random = self._random
        walks = np.cumsum(random.normal(0, _STEP_S**0.5, (2, len(_TIMES_S))), axis=1)
        drift_m_s = random.uniform(-_WORST_DRIFT_M_S, _WORST_DRIFT_M_S) + 0.2 * walks[0]
        clock_m = random.uniform(-1e6, 1e6) + np.cumsum(drift_m_s) * _STEP_S + 0.1 * walks[1]
        return np.asarray(np.interp(self.times_s, _TIMES_S, clock_m))

    def _ranges(self, place: tuple[Floats, Floats], errors_m: Floats) -> list[Range]:
        distances_m = true_distances_m(self.stations, *place)
        rows = np.arange(len(self.which)) % len(distances_m)
        values_m = distances_m[rows, self.which] + self._emission_m + self._crystal_m() + errors_m
        values_m = self._random.normal(values_m, SIGMA_M)
        times_ns = START_NS + np.rint(self.times_s * NS_PER_S).astype(np.int64)
        bursts = zip(times_ns.tolist(), self.which.tolist(), values_m.tolist(), strict=True)
        return [Range(utc_ns, f"S{n}", value_m, SIGMA_M) for utc_ns, n, value_m in bursts]

    def _ship_ranges(self) -> list[Range]:
        stepped = self._since_s(Mishap.CLOCK_STEP, self.times_s) > 0
        drifted_s = self._since_s(Mishap.CLOCK_DRIFT, self.times_s)
        clock_m = self._draw(Mishap.CLOCK_STEP, 3, 30_000) * stepped
        clock_m += self._draw(Mishap.CLOCK_DRIFT, 0.1, 1000) * drifted_s
        ranges = self._ranges(self.place(self.times_s), self._errors_m + clock_m)
        return [item for item, heard in zip(ranges, self.heard, strict=True) if heard]

    def _corrections(self) -> Iterator[RangeCorrection]:
        """Made by a real monitor, which has a crystal too."""
        random, onset_s = self._random, self.onset_s
        lat, lon = places_round(self._centre, random.uniform(0, 360), 4000)
        ranges = self._ranges((lat, lon), self._errors_m * self.shared)
        start_s, stop_s = onset_s.get(Mishap.LATE, 0), onset_s.get(Mishap.STOP, np.inf)
        # After a stop comes another monitor, with a constant of its own.
        spells_s = (start_s, stop_s), (stop_s + random.uniform(10, 250), np.inf)
        withdrawn = self._some_or_all(Mishap.WITHDRAWN) & self._during(Mishap.WITHDRAWN, SECONDS)
        taken_back = {item[:2] for item, struck in zip(ranges, withdrawn, strict=True) if struck}
        word = (None, None) if random.random() < 0.5 else _DO_NOT_USE
        lag_ns = round(abs(self._draw(Mishap.LAG, 1, 30)) * NS_PER_S)
        told = set()
        for from_s, to_s in spells_s:
            heard = (r for r, s in zip(ranges, self.times_s, strict=True) if from_s <= s < to_s)
            for made in Monitor(self.stations, (float(lat), float(lon))).run(heard):
                if (made.utc_ns, made.station) in taken_back:
                    made = RangeCorrection(made.utc_ns, made.station, *word)
                else:
                    told.add((made.utc_ns + lag_ns) // NS_PER_S)
                yield made._replace(heard_ns=made.utc_ns + lag_ns) if lag_ns else made
        began_s = min(told, default=np.inf) - START_NS // NS_PER_S
        silent = (self.times_s >= stop_s) & (self.times_s < spells_s[1][0] + 2 * self.period_s)
        self.uncorrected = withdrawn | silent | (self.times_s < began_s)
