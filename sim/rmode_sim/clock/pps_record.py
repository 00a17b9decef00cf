"""Reads a record of a PPS's time error, one value a second."""

import gzip
import math
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, lines_of, open_text
from rmode_host.geodesy import Floats
from rmode_host.utc import SECONDS_PER_DAY
from rmode_sim.clock.pps_lines import PulseReader

__all__ = ["bridged", "read_pps_record"]

_MJD_RANGE = 40_000, 90_000
_LONGEST_S = 50_000_000
_LONGEST_BRIDGE_S = 10


def read_pps_record(
    path: str | Path,
    *,
    keep_gaps: bool = False,
    warn: Callable[[str], None] = lambda message: None,
) -> NDArray[np.float64]:
    """How late each pulse was, in seconds. docs/conventions.md lists the forms that are read.

    A missing pulse is NaN with `keep_gaps`. Otherwise a gap of up to 10 s is bridged, and a longer
    one raises InputError. `warn` hears how many were missing.
    """
    name = display_name(path)
    reader = PulseReader(name)
    by_channel: dict[str, array[float]] = defaultdict(lambda: array("d"))
    with _opened(path) as text:
        for line, late_s, time_s, channel in reader.pulses(lines_of(text, name)):
            by_channel[channel].extend((line, late_s, math.nan if time_s is None else time_s))
    columns = {key: np.frombuffer(rows).reshape(-1, 3).T for key, rows in by_channel.items()}
    if not any(np.isfinite(late_s).any() for _, late_s, _ in columns.values()):
        raise InputError(f"{name}: holds no values; a record has one a line, in seconds")
    record = _unwrapped(_of_channels(columns, reader, name))
    if missing := np.isnan(record).sum():
        if not keep_gaps and (gap_s := _longest_gap(record)) > _LONGEST_BRIDGE_S:
            limit = f"only {_LONGEST_BRIDGE_S} s can be bridged here"
            raise InputError(f"{name}: has a gap of {gap_s} s, and {limit}")
        fate = "taken as outages" if keep_gaps else "bridged"
        warn(f"{name}: {missing} of {len(record)} pulses are missing, and are {fate}")
    return record if keep_gaps else bridged(record)


def bridged(record: Floats) -> Floats:
    """With a straight line across each run of NaN."""
    known = np.flatnonzero(~np.isnan(record))
    return np.interp(np.arange(len(record)), known, record[known]) if len(known) else record


@contextmanager
def _opened(path: str | Path) -> Iterator[TextIO]:
    if not str(path).lower().endswith(".gz"):
        with open_text(path) as text:
            yield text
        return
    try:
        with gzip.open(path, "rt", encoding="utf-8-sig", errors="surrogateescape") as text:
            yield text
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a whole gzip file: {error}") from None


def _of_channels(columns: dict[str, Floats], reader: PulseReader, name: str) -> Floats:
    """The only channel; or, of a TICC's two, B less A, as its interval mode gives."""
    if len(columns) == 1:
        ((channel, (lines, late_s, times_s)),) = columns.items()
        if reader.zero_is_gap:
            late_s[1:-1][late_s[1:-1] == 0] = np.nan
        times_s, step_s = (_run_on(times_s), 0.0) if channel else _in_seconds(times_s)
        return _spread(late_s, _seconds(times_s, step_s, lines, name))
    # In TimeLab mode chC is that difference again.
    if columns.keys() - {"C"} != {"A", "B"}:
        kinds = ", ".join(f"ch{key}" if key else "intervals" for key in columns)
        raise InputError(f"{name}: mixes {kinds}; keep one, or chA and chB")
    (a_seconds, a_s), (b_seconds, b_s) = (
        (_seconds(_run_on(times_s), 0, lines, name), late_s)
        for lines, late_s, times_s in (columns["A"], columns["B"])
    )
    b_seconds += round(columns["B"][2][0] - columns["A"][2][0])
    seconds, in_a, in_b = np.intersect1d(a_seconds, b_seconds, return_indices=True)
    if not len(seconds):
        raise InputError(f"{name}: chA and chB have no second in common")
    return _spread(b_s[in_b] - a_s[in_a], seconds - seconds[0])


def _in_seconds(times: Floats) -> tuple[Floats, float]:
    """And the worth of their last digit, if they were days."""
    known = times[~np.isnan(times)]
    if not (len(known) and _MJD_RANGE[0] < known[0] < _MJD_RANGE[1] > abs(known).max()):
        return times, 0.0
    places = next((n for n in range(8) if abs(known.round(n) - known).max() < 1e-10), 8)
    return times * SECONDS_PER_DAY, SECONDS_PER_DAY / 10**places


def _run_on(times_s: Floats) -> Floats:
    """A TICC can be set to print only the last digits of its whole seconds."""
    period_s = 10.0 ** len(str(int(abs(times_s).max())))
    wraps = np.diff(times_s, prepend=times_s[0]) < -0.8 * period_s
    return times_s + period_s * np.cumsum(wraps)


def _seconds(times_s: Floats, step_s: float, lines: Floats, name: str) -> NDArray[np.int64]:
    """Each value's second, from times that are rounded to `step_s`. NaN follows on."""
    known = np.flatnonzero(~np.isnan(times_s))
    steps = np.ones(len(times_s))
    if len(known) > 1:
        # A line with no time, between two that have one, is in their difference.
        apart_s = np.diff(times_s[known]) - np.diff(known) + 1
        if (early := apart_s < 0.5 - step_s).any():
            line = int(lines[known[1:][early][0]])
            raise InputError(f"{name}, line {line}: is not a second or more after the one before")
        steps[known[1:]] = np.where(apart_s < 1.5 + step_s, 1, np.rint(apart_s))
        count, span_s = steps[known[0] + 1 : known[-1] + 1].sum(), np.ptp(times_s[known])
        if np.median(steps) > 1 or abs(span_s - count) > 1 + min(step_s, 10) + 0.01 * count:
            raise InputError(f"{name}: its times are not one a second, which the clock needs")
    if steps.sum() > _LONGEST_S:
        raise InputError(f"{name}: spans more than the limit of {_LONGEST_S:,} s")
    return np.cumsum(steps).astype(np.int64) - 1


def _spread(late_s: Floats, seconds: NDArray[np.int64]) -> Floats:
    record = np.full(seconds[-1] + 1, np.nan)
    record[seconds] = late_s
    return record


def _unwrapped(record: Floats) -> Floats:
    """Within half a second of the first value, which is itself within half a second of zero."""
    first_s = np.r_[record[~np.isnan(record)], 0][0]
    return record - np.rint(record - math.remainder(first_s, 1))


def _longest_gap(record: Floats) -> int:
    return int(np.diff(np.flatnonzero(~np.isnan(np.r_[0, record, 0]))).max()) - 1
