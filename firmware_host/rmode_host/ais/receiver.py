"""Every burst in an endless recording, in order of arrival and in bounded memory."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, CHANNEL_HZ, DEVIATION_HZ, MAX_BURST_BITS
from rmode_host.ais.arrival import Arrival, decode_range, time_burst
from rmode_host.ais.audio import decode_audio, restore_carrier
from rmode_host.ais.baseband import (
    BASEBAND_HZ,
    SAMPLES_PER_BIT,
    Channels,
    Downconverter,
    Samples,
    excerpt,
)
from rmode_host.ais.demodulate import DecodedBurst
from rmode_host.ais.search import HOP
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.recordings.samples import as_floats

Block = NDArray[np.number]
"""Samples, with a column for each of I and Q or for each track of audio.

Integers may be as a radio stored them: unsigned ones are about the middle of their range.
"""

_HISTORY = 8 * HOP
_LOOKAHEAD = (MAX_BURST_BITS + 64) * SAMPLES_PER_BIT
_AUDIO_MARGIN = 8 * SAMPLES_PER_BIT
_SAME_BURST_S = 2 / BIT_HZ
_ORDER_DOUBT_S = _HISTORY / BASEBAND_HZ


@dataclass(frozen=True)
class Source:
    """Where in a recording an AIS channel may be."""

    channel: str = ""
    """Its letter, if that is known."""
    offset_hz: float = 0.0
    track: int | None = None
    """The column that holds discriminator audio, or None for IQ."""


@dataclass(frozen=True)
class Reception:
    message: bytes
    source: Source
    arrival: Arrival | None
    """None in the rare case that a good message could not be timed."""
    repaired_symbols: int


def iq_sources(rate_hz: float, center_hz: float = CENTER_HZ) -> list[Source]:
    """The channels whose main lobe lies inside a recording's band."""
    return [
        Source(name, channel_hz - center_hz)
        for name, channel_hz in CHANNEL_HZ.items()
        if abs(channel_hz - center_hz) + 2 * DEVIATION_HZ <= rate_hz / 2
    ]


def audio_sources(tracks: int) -> list[Source]:
    return [Source(track=track) for track in range(tracks)]


def receive(
    blocks: Iterable[Block],
    rate_hz: float,
    *layouts: Sequence[Source],
    method: Method = Method.ML,
    bit_rate: BitRate = BitRate.FIT,
) -> Iterator[Reception]:
    """The bursts in `blocks`, timed from the first sample.

    Each layout is one guess at what the recording holds. All are tried until one yields a message,
    and from then on only that one.
    """
    rivals = [[_Listener(each, rate_hz, method, bit_rate) for each in layout] for layout in layouts]
    waiting: list[tuple[float, Reception]] = []
    front_end = _FrontEnd(rate_hz, [each for layout in layouts for each in layout])
    for block in _then_none(blocks):
        fresh, last = front_end.feed(block), block is None
        found = [
            [item for each in rival for item in each.feed(fresh[each.source], last)]
            for rival in rivals
        ]
        best = max(range(len(rivals)), key=lambda rival: len(found[rival]))
        if found[best] and len(rivals) > 1:
            rivals = [rivals[best]]
            front_end.keep_only(layouts[best])
        waiting = _without_ghosts(sorted(waiting + found[best], key=lambda item: item[0]))
        searched_s = min(each.searched for each in rivals[0]) / BASEBAND_HZ
        while waiting and (last or waiting[0][0] < searched_s - _ORDER_DOUBT_S):
            yield waiting.pop(0)[1]


def _then_none(blocks: Iterable[Block]) -> Iterator[Block | None]:
    yield from blocks
    yield None


def _without_ghosts(found: list[tuple[float, Reception]]) -> list[tuple[float, Reception]]:
    """Unbalanced I and Q mirror one channel into the other, and stereo may be the same twice."""

    def strength(item: tuple[float, Reception]) -> float:
        return item[1].arrival.amplitude if item[1].arrival else 0.0

    kept: list[tuple[float, Reception]] = []
    for item in found:
        if (
            kept
            and item[0] - kept[-1][0] < _SAME_BURST_S
            and item[1].message == kept[-1][1].message
        ):
            kept[-1] = max(kept[-1], item, key=strength)
        else:
            kept.append(item)
    return kept


class _FrontEnd:
    """Every source at the working rate."""

    def __init__(self, rate_hz: float, sources: Sequence[Source]) -> None:
        self._iq = [each for each in sources if each.track is None]
        self._channels = Channels(rate_hz, (each.offset_hz for each in self._iq))
        self._tracks = {
            each: Downconverter(rate_hz, each.offset_hz, audio=True)
            for each in sources
            if each.track is not None
        }

    def keep_only(self, sources: Sequence[Source]) -> None:
        self._iq = [each for each in self._iq if each in sources]
        self._channels.keep_only({each.offset_hz for each in self._iq})
        self._tracks = {each: own for each, own in self._tracks.items() if each in sources}

    def feed(self, block: Block | None) -> dict[Source, Samples]:
        """None ends the recording."""
        fresh, last = {}, block is None
        if self._iq:
            rows = np.zeros((0, 2), np.float32) if block is None else block[:, :2]
            channels = self._channels.feed(np.ascontiguousarray(rows).reshape(2 * len(rows)), last)
            fresh = {each: channels[each.offset_hz] for each in self._iq}
        for each, downconverter in self._tracks.items():
            track = np.asarray([] if block is None else as_floats(block[:, each.track]), "c8")
            fresh[each] = downconverter.feed(track.view(np.float32), last)
        return fresh


class _Listener:
    """One source. It searches only as far as leaves room for the longest burst."""

    def __init__(self, source: Source, rate_hz: float, method: Method, bit_rate: BitRate) -> None:
        self.source = source
        self._rate_hz, self._method, self._bit_rate = rate_hz, method, bit_rate
        self._audio = source.track is not None
        self._samples = np.zeros(0, np.complex64)
        self._first = 0
        self.searched = self._busy = -2 * HOP

    def feed(self, fresh: Samples, last: bool) -> list[tuple[float, Reception]]:
        """Each new burst, with the rough time of its flag."""
        samples = self._samples = np.concatenate([self._samples, fresh])
        start = self.searched - self._first
        stop = (len(samples) - (0 if last else _LOOKAHEAD)) // HOP * HOP
        if stop <= start:
            return []

        found, origin_s = [], self._first / BASEBAND_HZ
        decode = decode_audio if self._audio else decode_range
        # Decoding them all before timing any keeps each kernel in the processor's caches.
        for burst in list(decode(samples, start, stop, self._busy - self._first)):
            self._busy = self._first + burst.end
            # Beyond the band's edge lies only the alias of another channel.
            if abs(self.source.offset_hz + burst.offset_hz) <= self._rate_hz / 2:
                arrival = self._time(burst, origin_s)
                reception = Reception(burst.message, self.source, arrival, burst.repaired_symbols)
                found.append((origin_s + burst.flag_s, reception))
        self.searched = self._first + stop
        spent = max(stop - _HISTORY, 0)
        self._samples, self._first = samples[spent:], self._first + spent
        return found

    def _time(self, burst: DecodedBurst, origin_s: float) -> Arrival | None:
        if not self._audio:
            return time_burst(self._samples, burst, self._method, self._bit_rate, origin_s)
        origin = max(math.floor(burst.start) - _AUDIO_MARGIN, 0)
        burst = replace(burst, flag_s=burst.flag_s - origin / BASEBAND_HZ)
        audio = excerpt(self._samples, origin, origin + burst.end + _AUDIO_MARGIN)
        carrier = restore_carrier(audio, burst.start, burst.levels)
        origin_s += origin / BASEBAND_HZ
        arrival = time_burst(carrier, burst, self._method, self._bit_rate, origin_s)
        return arrival and replace(arrival, offset_hz=None)
