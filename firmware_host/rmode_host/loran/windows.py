"""Joins pieces of recordings into windows of about ten seconds, each with a line for its time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmode_gateware.loran_plan import CARRIER_HZ
from rmode_host.errors import InputError
from rmode_host.loran.baseband import Decimator, flat_band_hz, working_factor
from rmode_host.loran.pulse import Complexes
from rmode_host.recordings.stamps import Piece

_WINDOW_S = 10
_SHORTEST_S = 0.5
_MARGIN_S = 0.04
_MOST_FILLED_S = 3
_IN_STEP_S = 10e-6
_RATE_TOLERANCES = 5e-4, 5e-6
"""Of a header's rate, and of one that stamps have measured."""
_ON_LINE_S = 1e-6


class Source(NamedTuple):
    """One recording. Its pieces have two columns, I and Q, or one of the radio signal itself."""

    pieces: Iterable[Piece]
    rate_hz: float
    center_hz: float = CARRIER_HZ


@dataclass(frozen=True)
class Window:
    """Baseband samples, zero where they are missing. Sample n is at `start_s` + n / `rate_hz`."""

    samples: Complexes
    rate_hz: float
    band_hz: tuple[float, float]
    first: int
    """How many samples of its unbroken stretch came before."""
    fresh: bool
    """It is the first of its stretch."""
    origin: int
    """The GPS second that times count from, or any second if there is no good time."""
    start_s: float
    seconds: dict[int, bool]
    """Those to report, each with whether its time is good. Each reaches half a second both ways."""


def windows_of(sources: Iterable[Source], warn: Callable[[str], None]) -> Iterator[Window]:
    """Dropped blocks are filled with zeros. Any other step in time starts a new stretch."""
    stretch = None
    try:
        for source in sources:
            for count, piece in enumerate(source.pieces):
                missing = stretch.missing_before(source, piece, count > 0) if stretch else None
                if stretch and missing is None:
                    if count:
                        warn("the stamps jump, so the search starts again")
                    yield from stretch.finish()
                if not stretch or missing is None:
                    stretch = _Stretch(source, piece)
                elif missing:
                    warn(f"{missing} samples were dropped, and their place is left blank")
                    blank = np.zeros((missing, piece.rows.shape[1]), np.float32)
                    yield from stretch.push(Piece(blank, trusted=True))
                yield from stretch.push(piece)
    except (InputError, OSError):
        # A bad file must not cost the end of the good one before it.
        yield from stretch.finish() if stretch else ()
        raise
    yield from stretch.finish() if stretch else ()


class _Anchor(NamedTuple):
    sample: float
    """At the working rate."""
    time_s: float
    trusted: bool


class _Stretch:
    """Samples that one unbroken count dates."""

    def __init__(self, source: Source, first: Piece) -> None:
        self._input_hz, self._carrier_at_hz = source.rate_hz, CARRIER_HZ - source.center_hz
        self._band_hz = flat_band_hz(source.rate_hz, self._carrier_at_hz)
        self._decimator = Decimator(working_factor(source.rate_hz))
        self._rate_hz = self._nominal_hz = source.rate_hz / self._decimator.factor
        # The mixer's phase is zero on a whole second, as the transmitters' is.
        self._turns = self._carrier_at_hz * ((first.gps_ns or 0) % 10**9) / 1e9 % 1
        self._blocks: list[Complexes] = []
        self._anchors: list[_Anchor] = []
        self._doubted: list[tuple[int, int]] = []
        self._taken = self._first = self._end = 0
        self._due = (_WINDOW_S + 1.5) * self._rate_hz
        self._origin: int | None = None
        self._next_second: int | None = None

    def missing_before(self, source: Source, piece: Piece, joined: bool) -> int | None:
        """How many samples were dropped before it, or None if it does not belong here."""
        if (source.rate_hz, CARRIER_HZ - source.center_hz) != (self._input_hz, self._carrier_at_hz):
            return None
        if piece.gps_ns is None or self._origin is None:
            return 0 if joined else None
        last, measured = self._anchors[-1], self._rate_hz != self._nominal_hz
        since_s = (self._taken / self._decimator.factor - last.sample) / self._rate_hz
        late_s = (piece.gps_ns - self._origin * 10**9) / 1e9 - last.time_s - since_s
        missing = round(late_s * self._rate_hz * self._decimator.factor)
        slack_s = _IN_STEP_S + _RATE_TOLERANCES[measured] * (since_s + abs(late_s))
        if abs(late_s) < slack_s:
            return 0
        whole = abs(late_s - missing / self._rate_hz / self._decimator.factor) < slack_s
        return missing if whole and 0 < late_s < _MOST_FILLED_S else None

    def push(self, piece: Piece) -> Iterator[Window]:
        if piece.gps_ns is not None:
            if self._origin is None:
                self._origin, self._next_second = piece.gps_ns // 10**9, None
            time_s = (piece.gps_ns - self._origin * 10**9) / 1e9
            anchor = _Anchor(self._taken / self._decimator.factor, time_s, piece.trusted)
            if self._anchors and (since_s := time_s - self._anchors[0].time_s) > 0.2:
                self._rate_hz = (anchor.sample - self._anchors[0].sample) / since_s
            self._anchors.append(anchor)
        self._blocks.append(self._decimator.push(self._mixed(piece)))
        self._taken += len(piece.rows)
        self._end += len(self._blocks[-1])
        if not piece.trusted:
            self._doubted.append((self._end - len(self._blocks[-1]), self._end))
        if self._end >= self._due:
            self._due = self._end + _WINDOW_S * self._rate_hz
            yield self._window(0.5 + _MARGIN_S)

    def finish(self) -> Iterator[Window]:
        if self._end > _SHORTEST_S * self._rate_hz:
            yield self._window(0)

    def _mixed(self, piece: Piece) -> Complexes:
        rows = np.ascontiguousarray(piece.rows, np.float32)
        samples = rows.view(np.complex64)[:, 0] if rows.shape[1] == 2 else rows[:, 0]
        if not self._carrier_at_hz:
            return np.asarray(samples)
        step = self._carrier_at_hz / self._input_hz
        turns = ((self._turns + step * np.arange(len(rows))) % 1).astype(np.float32) * math.tau
        self._turns = (self._turns + step * len(rows)) % 1
        return np.asarray(samples * (np.cos(turns) - 1j * np.sin(turns)))

    def _window(self, reserve_s: float) -> Window:
        """Reaches back over the seconds not yet reported, and over ten in any case."""
        samples = np.concatenate(self._blocks)
        zero_s, rate_hz = self._line()
        fresh, end_s = self._next_second is None, zero_s + self._end / rate_hz
        if self._next_second is None:
            self._next_second = math.ceil(zero_s + self._first / rate_hz)
        from_s = min(end_s - _WINDOW_S, self._next_second - 0.5 - _MARGIN_S)
        first = max(0 if fresh else math.floor((from_s - zero_s) * rate_hz), self._first)
        self._blocks, self._first = [samples[first - self._first :]], first
        recent = [each for each in self._anchors if each.sample >= first - rate_hz]
        self._anchors = recent or self._anchors[-1:]
        self._doubted = [span for span in self._doubted if span[1] >= first]
        labels = range(self._next_second, math.floor(end_s - reserve_s) + 1)
        self._next_second = max(labels.stop, labels.start)
        seconds = {label: self._is_timed(label, zero_s, rate_hz) for label in labels}
        start_s = zero_s + first / rate_hz
        return Window(
            self._blocks[0],
            rate_hz,
            self._band_hz,
            first,
            fresh,
            self._origin or 0,
            start_s,
            seconds,
        )

    def _line(self) -> tuple[float, float]:
        """The time of the stretch's first sample, and the rate, by the best anchors there are."""
        anchors = [each for each in self._anchors if each.trusted] or self._anchors
        if not anchors:
            return 0.0, self._nominal_hz
        samples, times_s, _ = np.array(anchors).T
        if len(anchors) < 3:
            return times_s[-1] - samples[-1] / self._rate_hz, self._rate_hz
        step_s, last_s = np.polyfit(samples - samples[-1], times_s - times_s[-1], 1)
        return float(times_s[-1] + last_s - samples[-1] * step_s), float(1 / step_s)

    def _is_timed(self, label: int, zero_s: float, rate_hz: float) -> bool:
        """No doubtful sample lies in this second, and the stamps about it are on the line."""
        first, last = ((label + half - zero_s) * rate_hz for half in (-0.5, 0.5))
        errors_s = [
            abs(zero_s + each.sample / rate_hz - each.time_s)
            for each in self._anchors
            if each.trusted and first - rate_hz <= each.sample <= last + rate_hz
        ]
        doubted = any(start < last and first < end for start, end in self._doubted)
        return not doubted and max(errors_s, default=math.inf) < _ON_LINE_S
