"""Keeps hold of the stations from window to window, and of the receiver's clock against them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats
from rmode_host.loran.baseband import held_band_hz, without_tones
from rmode_host.loran.eurofix import Framer
from rmode_host.loran.pulse import Complexes, delayed, pulse_spectrum
from rmode_host.loran.search import Comb, Sighting, gri_s, limited
from rmode_host.loran.timing import align
from rmode_host.loran.tracks import Scene, Track
from rmode_host.loran.windows import Window

_SCORE_IN_CHAIN, _SCORE_LISTED, _SCORE_BLIND = 21, 27, 30
"""What a new station must score. The more places are tried, the higher noise reaches in one."""
_SCORE_KEPT = 10
_DYNAMIC_RANGE = 1e-5
"""Anything fainter against another station may be what that one's model leaves."""
_MAX_STATIONS = 24
_MAX_REFUSALS = 12
_APART_S = 8.2e-3
"""The least time between two stations of a chain."""
_MAX_OFFSET_HZ = 10
_OFFSET_SEARCH_S = 2.0
_PARTS = 10
_LISTED_EVERY, _BLIND_EVERY, _BLIND_ALONE_EVERY = 3, 60, 6
"""In windows. The last is while no station is heard."""
_LEAST_DRIFT, _LEAST_OFFSET_HZ = 5e-8, 0.003


@dataclass(eq=False)
class Station:
    track: Track
    start: float = 0.0
    """The sample of the stretch at which one of its groups with code A starts."""
    letter: str | None = None
    label: str = ""
    """What it is called while it has no letter."""
    framer: Framer = field(default_factory=Framer)
    framed_to: float = -math.inf
    """The sample up to which the framer has had its groups."""
    carrier: tuple[int, float] | None = None
    """The last second with a carrier, and its arrival then."""

    @property
    def name(self) -> str:
        return f"{self.track.gri}{self.letter or self.label}"


class Follower:
    """For one unbroken stretch. It searches every GRI if `blind`, and else only `listed`."""

    def __init__(self, listed: Sequence[int], blind: bool) -> None:
        self.stations: list[Station] = []
        """The strongest first."""
        self.offset_hz = 0.0
        """Of the carriers, taken out about the window's middle."""
        self.drift = 0.0
        """How much the chains' time lags the recording's, each second."""
        self._listed, self._blind, self._count = listed, blind, 0

    def follow(self, window: Window) -> None:
        if not (peak := np.abs(window.samples).max()):
            self.stations = []
            return
        # Whatever the recording's unit, every later product then fits single precision.
        samples = window.samples / peak
        self._window, self._samples = window, without_tones(samples, window.rate_hz)
        if not self.stations:
            self._band_hz = held_band_hz(samples, window.rate_hz, window.band_hz)
        self._settle()
        lost = [each for each in self.stations if each.track.score < _SCORE_KEPT]
        for station in lost:
            self.stations.remove(station)
            self._scene.remove(station.track)
        every = _BLIND_EVERY if self.stations else _BLIND_ALONE_EVERY
        wide = self._count % every == 0 or bool(lost and not self.stations)
        if wide or not self.stations or self._count % _LISTED_EVERY == 0:
            self._search(wide)
        self._count += 1
        self.stations.sort(key=lambda each: -each.track.score)
        for station in self.stations:
            station.track.refine()
            self._remember(station)

    def _settle(self) -> None:
        """Models the known stations, once the clock agrees with the strongest."""
        for rounds_left in reversed(range(4)):
            rate_hz = self._window.rate_hz * (1 + self.drift)
            self._scene = Scene(self._turned(), rate_hz, self._band_hz)
            for station in self.stations[:1]:
                self._model(station)
            if not (self.stations and rounds_left and self._steer(self.stations[0])):
                break
        for station in self.stations[1:]:
            self._model(station)

    def _model(self, station: Station) -> None:
        start_s = (station.start - self._window.first) / self._scene.rate_hz
        station.track = self._scene.add(Sighting(station.track.gri, station.track.master, start_s))

    def _turned(self) -> Complexes:
        if not self.offset_hz:
            return self._samples
        times_s = (np.arange(len(self._samples)) - len(self._samples) / 2) / self._window.rate_hz
        angles = (math.tau * self.offset_hz * times_s).astype(np.float32)
        return np.asarray(self._samples * (np.cos(angles) - 1j * np.sin(angles)))

    def _steer(self, station: Station) -> bool:
        """Corrects the drift and the offset by a station's slopes, if they are real."""
        edges_s = np.linspace(0, self._scene.seconds, 2 * _PARTS + 1)
        # A drifting pulse leaves its model, and would be blanked.
        response, _ = station.track.responses(edges_s, blank=False)
        # The mean pulse suits sky waves, and the standard one a mean that the drift has smeared.
        standard = pulse_spectrum(response.hertz) * delayed(response.hertz, station.track.peak_s)
        alignments = (align(response, each) for each in (response.mean().values, standard))
        parts = max(alignments, key=lambda each: each.scores.sum())
        heard = parts.scores > max(_SCORE_KEPT, np.median(parts.scores) / 4)
        if heard.sum() < _PARTS / 2:
            return False
        times_s, scores = edges_s[:-1][heard], parts.scores[heard]
        drift = _slope(times_s, parts.shifts_s[heard], parts.sigmas_s[heard])
        turns = np.asarray(np.unwrap(np.angle(parts.gains[heard])) / math.tau, float)
        offset_hz = _slope(times_s, turns, (2 * scores) ** -0.5 / math.tau)
        if abs(drift) < _LEAST_DRIFT and abs(offset_hz) < _LEAST_OFFSET_HZ:
            return False
        self._remember(station)
        self.drift, self.offset_hz = self.drift + drift, self.offset_hz + offset_hz
        return True

    def _remember(self, station: Station) -> None:
        """By a group in the middle of the window, where a change of drift moves it least."""
        start_s, period_s = (
            station.track.start_s + station.track.peak_s,
            2 * gri_s(station.track.gri),
        )
        start_s += period_s * round((self._scene.seconds / 2 - start_s) / period_s)
        station.start = self._window.first + start_s * self._scene.rate_hz

    def _search(self, wide: bool) -> None:
        """Takes the best sighting out and looks again, since its side lobes go with it."""
        if wide and not self.stations:
            self._find_clock()
        unlisted: list[int] = []
        refused: list[Sighting] = []
        stale = wide and self._blind
        while len(self.stations) < _MAX_STATIONS and len(refused) < _MAX_REFUSALS:
            comb = Comb(*limited(self._scene.unexplained(), self._scene.rate_hz))
            best = self._best(comb, unlisted, refused)
            # A listed GRI may show only the ghost of an unlisted one, so the first look is wide.
            if stale and not (best and (unlisted or self.stations) and self._in_chain(best)):
                unlisted, stale = comb.likeliest(plan.GRIS), False
                best = self._best(comb, unlisted, refused)
            if not best:
                break
            if not self._adopt(best):
                refused.append(best)
            elif best.score > 10 * _SCORE_BLIND:
                stale = wide and self._blind

    def _find_clock(self) -> None:
        """From the start of the window, over which an unknown drift does little harm."""
        if self.offset_hz or self.drift:
            self.offset_hz = self.drift = 0.0
            self._settle()
        samples, rate_hz = limited(self._samples, self._scene.rate_hz)
        whole = Comb(samples, rate_hz)
        start = Comb(samples[: round(_OFFSET_SEARCH_S * rate_hz)], rate_hz)
        gris = [*self._listed, *(whole.repeating() if self._blind else ())]
        gri, rough_hz = start.offset_of(gris, 0, _MAX_OFFSET_HZ)
        _, offset_hz = whole.offset_of([gri], rough_hz, 1 / _OFFSET_SEARCH_S)
        if sightings := list(whole.sightings(gri, _SCORE_BLIND, offset_hz)):
            best = max(sightings, key=lambda each: each.score)
            first = self._window.first + best.start_s * self._scene.rate_hz
            self.offset_hz, self.stations = offset_hz, [Station(self._scene.add(best), first)]
            self._settle()
            self.stations = []
            self._settle()

    def _best(self, comb: Comb, unlisted: list[int], refused: list[Sighting]) -> Sighting | None:
        least = dict.fromkeys(unlisted, _SCORE_BLIND) | dict.fromkeys(self._listed, _SCORE_LISTED)
        least |= {each.track.gri: _SCORE_IN_CHAIN for each in self.stations}
        taken = [(each.track.gri, each.track.start_s, _APART_S) for each in self.stations]
        taken += [(each.gri, each.start_s, plan.PULSE_SPACING_S / 2) for each in refused]
        sightings = [each for gri, score in least.items() for each in comb.sightings(gri, score)]
        for each in sorted(sightings, key=lambda each: -each.score):
            if not any(
                gri == each.gri and abs(math.remainder(each.start_s - start_s, gri_s(gri))) < room_s
                for gri, start_s, room_s in taken
            ):
                return each
        return None

    def _in_chain(self, sighting: Sighting) -> bool:
        return any(each.track.gri == sighting.gri for each in self.stations)

    def _adopt(self, sighting: Sighting) -> bool:
        track = self._scene.add(sighting)
        floors = (_DYNAMIC_RANGE * each.track.score for each in self.stations)
        if track.score < max([_SCORE_KEPT, *floors]) or not track.follows_code():
            self._scene.remove(track)
            return False
        self.stations.append(Station(track))
        return True


def _slope(times_s: Floats, values: Floats, sigmas: Floats) -> float:
    """Zero unless it stands clear of the noise and of the values' own scatter."""
    line, covariance = np.polyfit(times_s, values, 1, w=1 / sigmas, cov="unscaled")
    misfit = np.mean(((values - np.polyval(line, times_s)) / sigmas) ** 2)
    return float(line[0]) if line[0] ** 2 > 16 * covariance[0, 0] * max(misfit, 1) else 0.0
