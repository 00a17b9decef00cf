"""Turns a window's fits into arrivals by envelope and by carrier, and identifies the cycle."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats
from rmode_host.loran.follower import Follower, Station
from rmode_host.loran.paths import Paths, Response, find_paths
from rmode_host.loran.search import gri_s
from rmode_host.loran.timing import time_ground_wave
from rmode_host.loran.windows import Window

CYCLE_BAND_HZ = 24_000
"""In any less, the receiver's filter has more say in the leading edge than the transmitter."""
_CYCLE_S = 1 / plan.CARRIER_HZ
_MOST_ECD_S = 2.5e-6
_SURE_SIGMAS = 4
_LEAST_SCORE = 9
_MOST_SIGMA_RAD = 0.35
_MOST_SLIP = 1e-7
"""Of the carrier against the envelope, each second."""
_LEAST_PULSES = 16


class Reading(NamedTuple):
    """One second of one station. Arrivals are of the pulse's start, within the GRI."""

    snr_db: float | None
    envelope_s: float | None = None
    envelope_sigma_s: float | None = None
    carrier_s: float | None = None
    carrier_sigma_s: float | None = None
    identified: bool = False
    """The carrier's cycle is the right one."""

    def best(self) -> tuple[float | None, float | None]:
        """The arrival and its sigma."""
        return self[3:5] if self.identified else self[1:3]


class Sight:
    """One station over one window."""

    def __init__(self, station: Station, window: Window, follower: Follower) -> None:
        self.station, self._window, self._offset_hz = station, window, follower.offset_hz
        self._pace = 1 + follower.drift
        track, seconds = station.track, len(window.samples) / window.rate_hz
        self._middle_s = window.start_s + seconds / 2
        self._labels = np.array(list(window.seconds), float)
        edges_s = np.append(self._labels - 0.5, self._labels[-1:] + 0.5) - window.start_s
        response, pulses = track.responses(np.array([-1, *edges_s, seconds + 1]) / self._pace)
        self.mean: Response = response.mean()
        self.paths: Paths = find_paths(self.mean, track.peak_s)
        self._pulses = pulses[1:-1]
        inner = Response(response.hertz, response.values[1:-1], response.weights[1:-1])
        self._timings = time_ground_wave(inner, self.mean, self.paths)
        self.arrival_s = float(
            self._arrivals_s(np.array(self._middle_s), self.paths.delays_s[:1])[0]
        )
        carrier_s = -np.angle(self.paths.amplitudes[0]) / math.tau * _CYCLE_S
        self.ecd_s = math.remainder(self.arrival_s - carrier_s, _CYCLE_S)
        """The envelope's lag behind the nearest cycle, the oscillator's phase included."""

    def readings(self, ecd_s: float | None) -> Iterator[Reading]:
        """One for each second. `ecd_s` is the envelope's lag behind the right cycle, if known."""
        timings, labels = self._timings, self._labels
        envelopes_s = self._arrivals_s(labels, timings.delays_s)
        sigmas_s = np.hypot(timings.sigmas_s, self.paths.doubt_s)
        turns = timings.phases_rad / math.tau + self._offset_hz * (labels - self._middle_s)
        for index, label in enumerate(self._window.seconds):
            score, pulses = timings.whole.scores[index], self._pulses[index]
            if score < _LEAST_SCORE or pulses < _LEAST_PULSES:
                yield Reading(None)
                continue
            envelope_s, sigma_s = float(envelopes_s[index]), float(sigmas_s[index])
            reading = Reading(10 * math.log10(score / pulses), envelope_s, sigma_s)
            if timings.sigmas_rad[index] > _MOST_SIGMA_RAD:
                yield reading
                continue
            stray_s = float(timings.delays_s[index] - self.paths.delays_s[0])
            near_s = envelope_s - stray_s - (ecd_s or 0)
            identified = ecd_s is not None and abs(stray_s) < _MOST_ECD_S + _SURE_SIGMAS * sigma_s
            if not identified and self.station.carrier:
                then, carrier_s = self.station.carrier
                near_s = carrier_s - self._offset_hz * (label - then) * _CYCLE_S
            carrier_s = near_s + math.remainder(-turns[index] * _CYCLE_S - near_s, _CYCLE_S)
            self.station.carrier = label, carrier_s
            yield reading._replace(
                carrier_s=carrier_s,
                carrier_sigma_s=float(timings.sigmas_rad[index]) / math.tau * _CYCLE_S,
                identified=identified and abs(carrier_s - near_s) < _MOST_ECD_S,
            )

    def _arrivals_s(self, times_s: Floats, delays_s: Floats) -> Floats:
        """Loran time at each moment, less the time that the station's groups show then."""
        track, window = self.station.track, self._window
        origin_ns = (window.origin + plan.LORAN_AT_GPS_EPOCH_S) * 10**9
        loran_s = origin_ns % (track.gri * plan.GRI_UNIT_NS) / 1e9 + times_s
        shown_s = (times_s - window.start_s) / self._pace - track.start_s - delays_s
        return np.asarray((loran_s - shown_s) % gri_s(track.gri))


class CycleJudge:
    """Says which stations' cycles are beyond doubt.

    The oscillator's phase adds the same to every station's ECD. It stays in
    the arrivals as part of the receiver's delay, but all stations round about it the same way.
    """

    def __init__(self) -> None:
        self._common_s: float | None = None

    def ecds_s(self, sights: Sequence[Sight], follower: Follower) -> list[float | None]:
        slip = follower.drift + follower.offset_hz / plan.CARRIER_HZ
        rooms_s = [_room_s(each) if abs(slip) < _MOST_SLIP else 0 for each in sights]
        sharp = [
            each.ecd_s for each, room_s in zip(sights, rooms_s, strict=True) if room_s > _MOST_ECD_S
        ]
        if sharp:
            mean_s = (
                np.angle(np.exp(1j * math.tau * np.array(sharp) / _CYCLE_S).sum())
                / math.tau
                * _CYCLE_S
            )
            near_s = self._common_s or 0
            self._common_s = near_s + math.remainder(mean_s - near_s, _CYCLE_S)
        if self._common_s is None or abs(self._common_s) > _CYCLE_S * 0.75:
            return [None] * len(sights)
        owns_s = [math.remainder(each.ecd_s - self._common_s, _CYCLE_S) for each in sights]
        return [
            self._common_s + own_s if abs(own_s) < min(room_s, 0.4 * _CYCLE_S) else None
            for own_s, room_s in zip(owns_s, rooms_s, strict=True)
        ]


def _room_s(sight: Sight) -> float:
    """How large an ECD may look before the next cycle could be the right one."""
    if np.ptp(sight.mean.hertz) < CYCLE_BAND_HZ:
        return 0
    return _CYCLE_S - _MOST_ECD_S - _SURE_SIGMAS * sight.paths.wary_sigma_s - sight.paths.doubt_s
