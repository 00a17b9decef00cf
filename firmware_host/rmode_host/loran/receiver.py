"""From recordings to a row a second for each station, and to Eurofix messages."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.loran.arrivals import CYCLE_BAND_HZ, CycleJudge, Reading, Sight
from rmode_host.loran.eurofix import Fields, Frame, fields_of
from rmode_host.loran.follower import Follower, Station
from rmode_host.loran.paths import Paths, Response
from rmode_host.loran.search import gri_s
from rmode_host.loran.table import Listing, letters_of, read_listings
from rmode_host.loran.windows import Source, Window, windows_of
from rmode_host.recordings.stamps import utc_second

_EARLIEST_S = -5e-3
"""A delay is known only within the GRI, and is given from here on."""
_GROUND_REACH_S = 2500e3 / SPEED_OF_LIGHT_M_S
_SKY_ONLY_DB = 20
"""No station beyond the ground wave's reach is stronger, so one that seems to be is only late."""
_SKY_SIGMA_S = 60e-6
_FAINT_SCORE = 1000
_GROUP_S = 8e-3
_AGREES_S = 0.05


class Arrival(NamedTuple):
    """One second of one station, reaching half a second both ways. None is unknown."""

    utc: int | None
    """None without good time."""
    time_s: float
    """Since the start of the recording, or the last jump in its stamps."""
    station: str
    delay_ns: float | None
    """From emission to arrival, with the receiver's own delay, which nothing calibrates."""
    sigma_ns: float | None
    cycle_identified: bool
    """The delay and the difference are by carrier, and otherwise by envelope."""
    snr_db: float | None
    """Of one pulse, after a matched filter."""
    envelope_ns: float | None
    envelope_sigma_ns: float | None
    carrier_ns: float | None
    carrier_sigma_ns: float | None
    """These four are of the arrival within the GRI."""
    difference_ns: float | None
    reference: str
    """The difference is from this station's arrival: the master's, if it is heard."""
    sky_delay_us: float | None
    sky_db: float | None
    """Of the strongest sky wave against the ground wave, over about ten seconds."""


class Message(NamedTuple):
    utc: int | None
    time_s: float
    """Both are of its first group."""
    station: str
    bits: int
    corrected: int
    fields: Fields


class MeanPulse(NamedTuple):
    """A station's pulse over about ten seconds, and the paths fitted to it."""

    station: str
    response: Response
    paths: Paths


Result = Arrival | Message | MeanPulse


def receive(
    sources: Iterable[Source],
    *,
    gris: Sequence[int] = (),
    listings: Mapping[str, Listing] | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[Result]:
    """Results come about ten seconds at a time. With no `gris`, every GRI is searched."""
    listings = read_listings() if listings is None else listings
    warn_once, stretch = cache(warn), None
    for window in windows_of(sources, warn):
        if window.fresh or not stretch:
            yield from stretch.last_messages() if stretch else ()
            stretch = _Stretch(gris, listings, warn_once)
        yield from stretch.results(window)
    yield from stretch.last_messages() if stretch else ()


class _Stretch:
    def __init__(
        self, gris: Sequence[int], listings: Mapping[str, Listing], warn: Callable[[str], None]
    ) -> None:
        self._listings, self._warn = listings, warn
        listed = gris or sorted({each.gri for each in listings.values()})
        self._follower, self._judge = Follower(listed, blind=not gris), CycleJudge()
        self._timed: dict[int, bool] = {}

    def results(self, window: Window) -> Iterator[Result]:
        self._window, self._zero_s = window, window.start_s - window.first / window.rate_hz
        self._timed = dict(list(self._timed.items())[-10:]) | window.seconds
        self._follower.follow(window)
        stations = self._follower.stations
        frames = [(frame, each) for each in stations for frame in self._frames(each)]
        sights = [Sight(each, window, self._follower) for each in stations]
        for gri in {each.track.gri for each in stations}:
            self._name([each for each in sights if each.station.track.gri == gri], frames)
        sights.sort(key=lambda each: each.station.name)
        for frame, station in sorted(frames, key=lambda each: each[0].start):
            yield self._message(frame, station)
        for sight in sights:
            yield MeanPulse(sight.station.name, sight.mean, sight.paths)
        if sights and np.ptp(sights[0].mean.hertz) < CYCLE_BAND_HZ:
            self._warn("the band is too narrow to identify the carrier's cycle: timing by envelope")
        if sights and any(window.seconds.values()):
            self._warn("pseudoranges include the receiver's own delay, which is uncalibrated")
        ecds_s = self._judge.ecds_s(sights, self._follower)
        readings = [each.readings(ecd_s) for each, ecd_s in zip(sights, ecds_s, strict=True)]
        for label, *second in zip(window.seconds, *readings, strict=True):
            heard = dict(zip(sights, second, strict=True))
            yield from (self._arrival(label, sight, heard) for sight in sights)

    def last_messages(self) -> Iterator[Message]:
        for station in self._follower.stations:
            yield from (self._message(frame, station) for frame in station.framer.flush())

    def _frames(self, station: Station) -> Iterator[Frame]:
        track, window = station.track, self._window
        if not track.symbols:
            yield from station.framer.flush()
            return
        rate_hz = window.rate_hz * (1 + self._follower.drift)
        for start_s, symbol, doubt in zip(track.starts_s, *track.symbols, strict=True):
            start = window.first + start_s * rate_hz
            ends = start + _GROUP_S * rate_hz <= window.first + len(window.samples)
            if ends and start > station.framed_to:
                station.framed_to = start + _GROUP_S * rate_hz
                yield from station.framer.push(int(symbol), doubt, start)

    def _name(self, chain: list[Sight], frames: list[tuple[Frame, Station]]) -> None:
        """Gives letters to one chain's stations that have none, the strongest first."""
        gri = chain[0].station.track.gri
        masters = [each for each in chain if each.station.track.master]
        others = [each for each in chain if not each.station.track.master]
        listed = [
            each for each in self._listings.values() if each.gri == gri and each.letter != "M"
        ]
        letters = letters_of(
            listed,
            [(each.arrival_s, each.station.track.score < _FAINT_SCORE) for each in others],
            masters[0].arrival_s if masters else None,
            any(self._window.seconds.values()),
        )
        for sight, letter in zip(masters + others, ["M"] * len(masters) + letters, strict=True):
            station, taken = sight.station, {each.station.name[4:] for each in chain}
            roles = (fields_of(frame.bits).role for frame, sender in frames if sender is station)
            letter = letter or next(filter(None, roles), None)
            if not station.letter and letter not in taken:
                station.letter = letter
            if not (station.letter or station.label):
                kind = "M" if station.track.master else "S"
                station.label = next(f"{kind}{n}" for n in count(1) if f"{kind}{n}" not in taken)
            if self._emission_delay_s(station) is None:
                self._warn(f"{station.name} has no known emission delay, and so no pseudorange")
            elif station.name in self._listings and not self._listings[station.name].on_time:
                self._warn(f"{gri} does not keep Loran time, and its pseudoranges hold its offset")

    def _emission_delay_s(self, station: Station) -> float | None:
        listing = self._listings.get(station.name)
        return listing.emission_delay_s if listing else 0.0 if station.letter == "M" else None

    def _arrival(self, label: int, sight: Sight, heard: Mapping[Sight, Reading]) -> Arrival:
        station, reading = sight.station, heard[sight]
        utc = utc_second(self._window.origin + label) if self._timed[label] else None
        period_s = gri_s(station.track.gri)
        reference = max(
            (each for each in heard if each.station.track.gri == station.track.gri),
            key=lambda each: (each.station.letter == "M", each.station.track.score),
        )
        arrival_s, sigma_s = reading.best()
        delay_s = difference_s = None
        emitted_s = self._emission_delay_s(station)
        if arrival_s is not None and sigma_s and emitted_s is not None and utc is not None:
            delay_s = (arrival_s - emitted_s - _EARLIEST_S) % period_s + _EARLIEST_S
            weak = (reading.snr_db or 0) < _SKY_ONLY_DB and not reading.identified
            if weak and delay_s > _GROUND_REACH_S:
                sigma_s = math.hypot(sigma_s, _SKY_SIGMA_S)
        # One by carrier and one by envelope would differ by the oscillator's phase.
        pair = reading, heard[reference]
        ours_s, theirs_s = (
            each.carrier_s if pair[0].identified and pair[1].identified else each.envelope_s
            for each in pair
        )
        if reference is not sight and ours_s is not None and theirs_s is not None:
            difference_s = (ours_s - theirs_s) % period_s
        return Arrival(
            utc,
            label - self._zero_s,
            station.name,
            _ns(delay_s),
            _ns(sigma_s),
            reading.identified,
            reading.snr_db,
            _ns(reading.envelope_s),
            _ns(reading.envelope_sigma_s),
            _ns(reading.carrier_s),
            _ns(reading.carrier_sigma_s),
            _ns(difference_s),
            reference.station.name,
            *_sky_wave(sight.paths),
        )

    def _message(self, frame: Frame, station: Station) -> Message:
        time_s, fields = frame.start / self._window.rate_hz, fields_of(frame.bits)
        label = round(self._zero_s + time_s)
        # The first moments of a recording belong to no second that is reported.
        timed = self._timed.get(label, self._timed.get(label + 1))
        utc = utc_second(self._window.origin + label) if timed else None
        if utc is not None and fields.in_hour_ns is not None:
            next_s = math.remainder(self._zero_s + time_s, 1) + 30 * gri_s(station.track.gri)
            late_s = utc - (fields.hour_utc or 0) - fields.in_hour_ns / 1e9 + next_s
            if abs(late_s if fields.hour_utc else math.remainder(late_s, 3600)) > _AGREES_S:
                self._warn(f"the time in {station.name}'s messages is not the recording's")
        return Message(utc, time_s, station.name, frame.bits, frame.corrected, fields)


def _sky_wave(paths: Paths) -> tuple[float | None, float | None]:
    if len(paths.delays_s) == 1:
        return None, None
    sizes = np.abs(paths.amplitudes)
    sky = 1 + sizes[1:].argmax()
    return float(paths.delays_s[sky] - paths.delays_s[0]) * 1e6, 20 * math.log10(
        sizes[sky] / sizes[0]
    )


def _ns(seconds: float | None) -> float | None:
    return None if seconds is None else seconds * 1e9
