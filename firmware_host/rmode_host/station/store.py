"""A station's SQLite store. Any number of programs may read it while the station runs."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, Self

from rmode_host.asf.site import AnySite
from rmode_host.asf.two_way import Method
from rmode_host.broadcast import Source
from rmode_host.errors import InputError
from rmode_host.files.text import home_path
from rmode_host.navigation import NS_PER_S, Range, RangeCorrection
from rmode_host.service.database import disk_is_full, simulated_path
from rmode_host.station.records import Clocks, LiveCorrection, StoredFrame, Summary, WithClocks
from rmode_host.station.schema import migrate
from rmode_host.weather import Weather

SUMMARY_S = 600
END_OF_TIME = 1 << 40
_BUSY_S = 2.0
_WEATHER_BATCH = 1000
_GIVING_WAY_S = 0.015
"""SQLite has no queue of writers: one that waits only tries again now and then."""
_READ_S = 600
"""An open query keeps the write-ahead log from being reused, so each covers only this much."""
_SAME_CALIBRATION_NS = 1.0
_SOURCES = {source.value: source for source in Source}
_RECEIVER = "(SELECT id FROM receivers WHERE name = ?)"
ADD_WEATHER = (
    "INSERT INTO weather VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET "
    + ", ".join(f"{name} = coalesce(excluded.{name}, {name})" for name in Weather._fields[1:])
)


class StoreError(InputError):
    """The store cannot be read or written just now."""


class Store:
    """For use in one thread. A range takes in `start` and leaves out `end`, in flat memory."""

    def __init__(self, path: str | Path, *, create: bool = False) -> None:
        self.path = Path(path)
        if not (create or self.path.exists()):
            raise InputError(f"{path}: no such store; `rmode run` makes it")
        # A station that was killed as it began leaves an empty file, which no reader should fill.
        database = self.path if create or self.path.stat().st_size else ":memory:"
        with self._explaining():
            self._connection = sqlite3.connect(database, _BUSY_S, isolation_level=None)
            try:
                migrate(self._connection, str(path))
                if create:  # A restored backup may have another kind of journal.
                    self._connection.execute("PRAGMA journal_mode = WAL")
                self._connection.execute("PRAGMA synchronous = FULL")
                self._connection.execute("PRAGMA journal_size_limit = 8388608")
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All of it is on the disk afterwards, or none of it, with a StoreError."""
        with self._explaining():
            self._connection.execute("BEGIN IMMEDIATE")
            with self._connection:
                yield self._connection

    def remotes(self) -> list[str]:
        """Every name that a remote has had."""
        return [name for (name,) in self._rows("SELECT name FROM receivers ORDER BY id") if name]

    def span(self) -> tuple[int, int] | None:
        """The first and the last second that have a correction."""
        first, last = self._rows(
            "SELECT (SELECT min(utc) FROM corrections), (SELECT max(utc) FROM corrections)"
        )[0]
        return None if first is None else (first, last)

    def corrections(
        self, start: int = 0, end: int = END_OF_TIME, remote: str | None = None
    ) -> Iterator[LiveCorrection]:
        """As they were published. Those of a two-way path are `WithClocks`."""
        rows = self._range(
            "corrections",
            "SELECT utc, name, source, asf_m, sigma_m, age_s, raw_asf_m, distance_m,"
            " clock_ns, method, clock_sigma_ns, gnss_ns"
            " FROM corrections CROSS JOIN receivers ON id = corrections.receiver"
            " CROSS JOIN calibrations USING (receiver, run)"
            " LEFT JOIN clocks USING (utc, receiver, run) WHERE utc >= ? AND utc < ?"
            f" AND (?3 IS NULL OR receiver = {_RECEIVER.replace('?', '?3')})"
            " ORDER BY utc, corrections.receiver, corrections.run",
            start,
            end,
            remote,
        )
        for utc, name, source, *figures, clock_ns, method, sigma_ns, gnss_ns in rows:
            correction = LiveCorrection(utc, name, _SOURCES[source], *figures)
            if method:
                correction = WithClocks.of(
                    correction, Clocks(clock_ns, Method(method), sigma_ns, gnss_ns)
                )
            yield correction

    def monitor_corrections(
        self, start: int = 0, end: int = END_OF_TIME
    ) -> Iterator[RangeCorrection]:
        """As they were published."""
        for utc_ns, station, *figures, burst_m, burst_sigma_m in self._monitors(
            "monitor_corrections", start, end
        ):
            correction = RangeCorrection(utc_ns, station, *figures)
            yield correction._replace(burst_m=burst_m, burst_sigma_m=burst_sigma_m)

    def monitor_ranges(self, start: int = 0, end: int = END_OF_TIME) -> Iterator[Range]:
        rows = self._monitors("monitor_ranges", start, end)
        return (Range(*row[:-1])._replace(steady_m=row[-1]) for row in rows)

    def _monitors(self, table: str, start: int, end: int) -> Iterator[Any]:
        query = f"SELECT * FROM {table} WHERE utc >= ? AND utc < ? ORDER BY 1, 2, 3, 4"
        for utc, nanosecond, station, _, *figures in self._range(table, query, start, end):
            yield utc * NS_PER_S + nanosecond, station, *figures

    def has_clocks(self) -> bool:
        """Whether any path has been measured two-way."""
        return bool(self._rows("SELECT 1 FROM clocks LIMIT 1"))

    def measured(
        self, remote: str, start: int = 0, end: int = END_OF_TIME, *, step_s: int = 1
    ) -> Iterator[tuple[int, float]]:
        """`utc` and smoothed `asf_m` of the first second in each step that had a measurement."""
        query = (
            "SELECT utc, asf_m FROM corrections WHERE utc >= ? AND utc < ?"
            f" AND receiver = {_RECEIVER} AND source = 'measured' AND age_s = 0 ORDER BY utc"
        )
        if step_s == 1:
            yield from self._range("corrections", query, start, end, remote)
            return
        while rows := self._rows(f"{query} LIMIT 1", start, end, remote):
            yield rows[0]
            start = (rows[0][0] // step_s + 1) * step_s

    def last_measured(self, remote: str, start: int, end: int) -> tuple[int, float, float] | None:
        """`utc`, `asf_m` and `sigma_m`, if there are any under the present calibration."""
        periods = self._rows(
            f"SELECT utc FROM summaries WHERE utc > ? AND utc < ? AND receiver = {_RECEIVER}"
            " AND source = 'measured' ORDER BY utc DESC LIMIT 1",
            *(start - SUMMARY_S, end, remote),
        )
        for (period,) in periods:
            for row in self._rows(
                "SELECT utc, asf_m, sigma_m FROM corrections WHERE utc >= ? AND utc < ?"
                f" AND receiver = {_RECEIVER} AND source = 'measured' AND age_s = 0 AND run >= ?"
                " ORDER BY utc DESC LIMIT 1",
                max(start, period - SUMMARY_S),
                min(end, period + SUMMARY_S),
                remote,
                self._calibrated_in(remote),
            ):
                return row[0], row[1], row[2]
        return None

    def delete_frames(self, before: int) -> bool:
        """Delete the oldest few that are older, and a monitor's ranges. Says if there were any."""
        found = False
        for table in ("frames", "monitor_ranges"):
            first = self._rows(f"SELECT min(utc) FROM {table}")[0][0]
            if first is not None and first < before:
                with self.transaction() as connection:
                    end = min(first + 60, before)
                    connection.execute(f"DELETE FROM {table} WHERE utc < ?", (end,))
                found = True
        return found

    def summaries(
        self, remote: str, start: int, end: int, step_s: int = SUMMARY_S
    ) -> list[Summary]:
        """`step_s` is a multiple of `SUMMARY_S`. No single correction is read."""
        rows = self._rows(
            "SELECT utc / ?1 * ?1, source, sum(seconds), sum(sum_m) / sum(seconds), min(least_m),"
            " max(most_m) FROM summaries WHERE utc >= ? AND utc < ?"
            f" AND receiver = {_RECEIVER} GROUP BY 1, 2 ORDER BY 1, 2",
            *(step_s, start, end, remote),
        )
        return [Summary(utc, _SOURCES[source], *figures) for utc, source, *figures in rows]

    def frames(self, start: int = 0, end: int = END_OF_TIME) -> Iterator[StoredFrame]:
        query = (
            "SELECT utc, name, second, utc_source, trusted, frame"
            " FROM frames CROSS JOIN receivers ON id = receiver WHERE utc >= ? AND utc < ?"
            " ORDER BY utc, receiver, run, second"
        )
        return map(StoredFrame._make, self._range("frames", query, start, end))

    def weather(self, start: int = 0, end: int = END_OF_TIME) -> Iterator[Weather]:
        query = "SELECT * FROM weather WHERE utc >= ? AND utc < ? ORDER BY utc LIMIT ?"
        while rows := self._rows(query, start, end, _WEATHER_BATCH):
            yield from map(Weather._make, rows)
            start = rows[-1][0] + 1

    def add_weather(self, observations: Iterable[Weather]) -> int:
        """Returns how many there were. A value replaces that of the same second; None does not.

        They are committed a few at a time, so that a running station is not held up.
        """
        known, count = (each for each in observations if not each.is_empty), 0
        while batch := list(islice(known, _WEATHER_BATCH)):
            if count:
                time.sleep(_GIVING_WAY_S)
            with self.transaction() as connection:
                connection.executemany(ADD_WEATHER, batch)
            count += len(batch)
        return count

    def save_model(self, remote: str, text: str) -> None:
        """Replace a remote's fallback model, as JSON. A running station takes it up by itself."""
        with self.transaction() as connection:
            connection.execute("INSERT OR IGNORE INTO receivers (name) VALUES (?)", (remote,))
            connection.execute(
                "INSERT OR REPLACE INTO models (receiver, run, model)"
                f" VALUES ({_RECEIVER}, (SELECT coalesce(max(id), 1) FROM runs), ?)",
                (remote, text),
            )

    def model(self, remote: str) -> str | None:
        """None also if the remote's calibration has changed since it was saved."""
        query = f"SELECT model FROM models WHERE receiver = {_RECEIVER} AND run >= ?"
        rows = self._rows(query, remote, self._calibrated_in(remote))
        return str(rows[0][0]) if rows else None

    def models_saved(self) -> int:
        """A count that grows whenever a model is saved."""
        return int(self._rows("SELECT coalesce(max(id), 0) FROM models")[0][0])

    def calibrated_since(self, remote: str) -> int:
        """When the remote's coordinates or equipment delays last changed; 0 if they never have."""
        rows = self._rows("SELECT utc FROM runs WHERE id = ?", self._calibrated_in(remote))
        return int(rows[0][0]) if rows else 0

    def _calibrated_in(self, remote: str) -> int:
        """The first run after the last that had another calibration, or 0."""
        rows = self._rows(
            f"WITH own AS (SELECT * FROM calibrations WHERE receiver = {_RECEIVER})"
            " SELECT min(run) FROM own WHERE run > (SELECT max(run) FROM own WHERE"
            " abs(offset_ns - (SELECT offset_ns FROM own ORDER BY run DESC LIMIT 1)) > ?)",
            *(remote, _SAME_CALIBRATION_NS),
        )
        return int(rows[0][0] or 0)

    def _range(self, table: str, query: str, start: int, end: int, *more: object) -> Iterator[Any]:
        following = f"SELECT utc FROM {table} WHERE utc >= ? AND utc < ? ORDER BY utc LIMIT 1"
        while first := self._rows(following, start, end):
            start = min(first[0][0] + _READ_S, end)
            yield from self._rows(query, first[0][0], start, *more)

    def _rows(self, query: str, *values: object) -> Sequence[Any]:
        with self._explaining():
            return self._connection.execute(query, values).fetchall()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            cause = str(error)
            with suppress(OSError):
                if not self.path.parent.is_dir():
                    cause = "its folder does not exist"
                elif disk_is_full(self.path):
                    cause = "the disk is full"
            raise StoreError(f"{self.path}: {cause}") from None


def store_path(site_file: str | Path, site: AnySite, *, simulated: bool = False) -> Path:
    """Beside the site file and named after it, unless its `[station]` table says otherwise."""
    file = Path(site_file)
    path = file.parent / home_path(site.station.store or f"{file.stem}.sqlite")
    return simulated_path(path) if simulated else path


def open_store(site_file: str | Path, site: AnySite, *, create: bool = False) -> Store:
    """The site's own store, not that of `--simulate`."""
    return Store(store_path(site_file, site), create=create)
