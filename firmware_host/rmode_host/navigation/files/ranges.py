"""Reads pseudoranges: a saved log in any order, or a pipe as it is written."""

import math
import time
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from rmode_host.errors import InputError
from rmode_host.files.growing import GrowingText, is_stream
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import TableRow, follow_table, read_table
from rmode_host.files.text import display_name, quote
from rmode_host.files.times import DateOrder
from rmode_host.navigation import NS_PER_S, Pause, Range
from rmode_host.navigation.files.stations import StationNames

__all__ = ["MAX_ROWS", "RangeLog"]

MAX_ROWS = 10_000_000
_COLUMNS = ["utc", "station", "pseudorange_m"], ["sigma_m", "doppler_hz", "valid", "steady_m"]
_ALIASES = {"pseudo_range_m": "pseudorange_m", "mmsi": "station"}
_BLOCK_ROWS = 8192
_TICK_S = 0.1
_LATENCY_NS = NS_PER_S // 2
_NAMES_SHOWN = 5


class RangeLog:
    """The usable ranges of listed stations, in order of time.

    A saved file is read whole first, so that a bad row is found before anything is written. A pipe
    is taken in the order it comes, with a `Pause` whenever it runs dry. With `real_time`, a pipe's
    pauses tell the time by this computer's clock, and a file is replayed at its own pace.
    """

    def __init__(
        self,
        path: str | Path,
        names: StationNames,
        *,
        real_time: bool = False,
        date_order: DateOrder | None = None,
        encoding: str | None = None,
        advance: Callable[[float], None] = lambda rows: None,
    ) -> None:
        self.name, self.live = display_name(path), is_stream(path)
        self._path, self._names, self._real_time = path, names, real_time
        self._date_order, self._encoding = date_order, encoding
        self._left_out = LeftOut()
        self._strangers: set[str] = set()
        self._values = array("d")
        self._times = array("q")
        self._used = 0
        if not self.live:
            self._load(advance)

    def __len__(self) -> int:
        """Of a saved file."""
        return len(self._times)

    def __iter__(self) -> Iterator[Range | Pause]:
        if self.live:
            return self._without_repeats(_pausing_before_error(self._followed()))
        return self._without_repeats(_paced(self._sorted()) if self._real_time else self._sorted())

    def left_out(self) -> str:
        """An account of the rows that gave no range, or "" if there were none."""
        strangers = ", ".join(map(quote, sorted(self._strangers)))
        return str(self._left_out) + (
            f" (unlisted stations include {strangers})" if strangers else ""
        )

    def _load(self, advance: Callable[[float], None]) -> None:
        numbers = {name: number for number, name in enumerate(self._names.names)}
        rows = read_table(
            self._path,
            *_COLUMNS,
            date_order=self._date_order,
            encoding=self._encoding,
            aliases=_ALIASES,
        )
        for count, row in enumerate(rows, 1):
            if count > MAX_ROWS:
                raise InputError(f"{self.name}: more than the limit of {MAX_ROWS} rows; split it")
            if not count % _BLOCK_ROWS:
                advance(_BLOCK_ROWS)
            if item := self._range_of(row):
                doppler_hz = math.nan if item.doppler_hz is None else item.doppler_hz
                values = numbers[item.station], item.pseudorange_m, item.sigma_m or 0, doppler_hz
                self._times.append(item.utc_ns)
                self._values.extend((*values, item.steady_m))
        self._refuse_if_empty()

    def _sorted(self) -> Iterator[Range]:
        times, names = np.frombuffer(self._times, np.int64), self._names.names
        values, order = np.frombuffer(self._values).reshape(-1, 5), times.argsort(kind="stable")
        for start in range(0, len(order), _BLOCK_ROWS):
            block = order[start : start + _BLOCK_ROWS]
            rows = zip(times[block].tolist(), values[block].tolist(), strict=True)
            for utc_ns, (number, pseudorange_m, sigma_m, doppler_hz, steady_m) in rows:
                doppler = None if math.isnan(doppler_hz) else doppler_hz
                measured = names[int(number)], pseudorange_m, sigma_m or None, doppler
                yield Range(utc_ns, *measured, steady_m=steady_m)

    def _followed(self) -> Iterator[Range | Pause]:
        lag_ns = None
        with GrowingText(self._path, self._encoding, endless=False) as text:
            for row in follow_table(text, *_COLUMNS, date_order=self._date_order, aliases=_ALIASES):
                if row is None:
                    yield Pause(None if lag_ns is None else time.monotonic_ns() - lag_ns)
                    text.wait(_TICK_S if self._real_time else None)
                elif item := self._range_of(row):
                    if self._real_time:
                        lag_ns = time.monotonic_ns() - item.utc_ns + _LATENCY_NS
                    yield item
        self._refuse_if_empty()

    def _without_repeats(self, items: Iterable[Range | Pause]) -> Iterator[Range | Pause]:
        latest: dict[str, Range] = {}
        for item in items:
            if isinstance(item, Range):
                before = latest.get(item.station)
                if before and before.utc_ns == item.utc_ns:
                    value = "the same value" if before == item else "another value"
                    self._left_out[f"that repeat a station and time with {value}"] += 1
                    continue
                latest[item.station] = item
            yield item

    def _range_of(self, row: TableRow) -> Range | None:
        item = self._range_or_reason(row)
        if isinstance(item, str):
            self._left_out[item] += 1
            return None
        self._used += 1
        return item

    def _range_or_reason(self, row: TableRow) -> Range | str:
        if row.cut_short:
            return "cut short"
        if row.is_invalid:
            return "not valid"
        if not (name := row.text("station")):
            return "with no station"
        if not (station := self._names.find(name)):
            if len(self._strangers) < _NAMES_SHOWN:
                self._strangers.add(name)
            return "of stations that are not in the list"
        if (pseudorange_m := row.number_within("pseudorange_m", -1e11, 1e11)) is None:
            return "with no pseudorange"
        if (utc_ns := row.utc_ns("utc")) is None:
            return "with no utc"
        sigma_m = row.number_within("sigma_m", 1e-6, 1e7)
        doppler_hz = row.number_within("doppler_hz", -1e6, 1e6)
        steady_m = row.number_within("steady_m", 0, 1e7) or 0.0
        return Range(utc_ns, station, pseudorange_m, sigma_m, doppler_hz, steady_m=steady_m)

    def _refuse_if_empty(self) -> None:
        if not self._used:
            account = f"; rows: {self.left_out()}" if self._left_out else ""
            raise InputError(f"{self.name}: no usable range{account}")


def _pausing_before_error(items: Iterable[Range | Pause]) -> Iterator[Range | Pause]:
    """So that the fixes before a bad row still go out."""
    try:
        yield from items
    except InputError:
        yield Pause()
        raise


def _paced(ranges: Iterable[Range]) -> Iterator[Range | Pause]:
    lag_ns = None
    for item in ranges:
        lag_ns = time.monotonic_ns() - item.utc_ns if lag_ns is None else lag_ns
        while (now_ns := time.monotonic_ns() - lag_ns) < item.utc_ns:
            yield Pause(now_ns)
            time.sleep(min(_TICK_S, (item.utc_ns - now_ns) / NS_PER_S))
        yield item
