"""Writes a running station's batches to its store."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rmode_host.asf import Remote, Site
from rmode_host.asf.site import AnySite
from rmode_host.asf.two_way.baseline import baseline_of
from rmode_host.errors import InputError
from rmode_host.navigation import NS_PER_S
from rmode_host.station.paths import fixed_remotes, geometry
from rmode_host.station.records import REFERENCE, Batch, WithClocks
from rmode_host.station.store import ADD_WEATHER, SUMMARY_S, Store

_SUMMARISE = """INSERT INTO summaries VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    seconds = seconds + excluded.seconds, sum_m = sum_m + excluded.sum_m,
    least_m = min(least_m, excluded.least_m), most_m = max(most_m, excluded.most_m)"""


class Recorder:
    def __init__(self, store: Store, site: AnySite) -> None:
        self._store, self._site = store, site
        self._run: int | None = None
        self._ids: dict[str, int] = {}

    def commit(self, batch: Batch, utc: int) -> None:
        """Raises StoreError if it is lost. The next one may be tried all the same."""
        if batch.new_run:
            self._run = None
        with self._store.transaction() as connection:
            run = self._run or self._begin_run(connection, utc)
            ids = self._ids
            connection.executemany(
                "UPDATE frames SET trusted = 0"
                " WHERE utc BETWEEN ? AND ? AND receiver = ? AND run >= ?",
                # Finding the right time may have set the station's back, and begun a run.
                [(first, last, ids[name], run - 1) for name, first, last in batch.disowned],
            )
            connection.executemany(
                "INSERT OR IGNORE INTO frames VALUES (?, ?, ?, ?, ?, ?, ?)",
                [(each.utc, ids[each.receiver], run, *each[2:]) for each in batch.frames],
            )
            connection.executemany(
                "INSERT INTO corrections VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                [
                    (second, ids[name], run, source.value, asf_m, sigma_m, age_s, raw_m)
                    for second, name, source, asf_m, sigma_m, age_s, raw_m, _ in batch.corrections
                ],
            )
            connection.executemany(
                "INSERT INTO clocks VALUES (?, ?, ?, ?, ?, ?, ?)",
                [
                    (each.utc, ids[each.remote], run, *each.clocks)
                    for each in batch.corrections
                    if isinstance(each, WithClocks)
                ],
            )
            connection.executemany(_SUMMARISE, self._summaries(batch))
            connection.executemany(ADD_WEATHER, batch.weather)
            _add_monitors(connection, batch, run)
        self._run = run

    def _summaries(self, batch: Batch) -> Iterator[tuple[object, ...]]:
        periods = defaultdict(list)
        for each in batch.corrections:
            if each.asf_m is not None:
                periods[each.utc - each.utc % SUMMARY_S, each.remote, each.source].append(
                    each.asf_m
                )
        for (utc, name, source), values_m in periods.items():
            figures = len(values_m), sum(values_m), min(values_m), max(values_m)
            yield utc, self._ids[name], source.value, *figures

    def _begin_run(self, connection: sqlite3.Connection, utc: int) -> int:
        site, remotes = self._site, fixed_remotes(self._site)
        names = [(name,) for name in (REFERENCE, *(remote.name for remote in remotes))]
        connection.executemany("INSERT OR IGNORE INTO receivers (name) VALUES (?)", names)
        self._ids = dict(connection.execute("SELECT name, id FROM receivers"))
        settings = site.model_dump_json(exclude=set(site.model_extra or ()))
        run = connection.execute("INSERT INTO runs VALUES (NULL, ?, ?)", (utc, settings)).lastrowid
        assert run
        connection.executemany(
            "INSERT INTO calibrations VALUES (?, ?, ?, ?)",
            [(self._ids[remote.name], run, *_calibration(site, remote)) for remote in remotes],
        )
        return run


def _add_monitors(connection: sqlite3.Connection, batch: Batch, run: int) -> None:
    connection.executemany(
        "INSERT OR REPLACE INTO monitor_ranges VALUES (?, ?, ?, ?, ?, ?, ?)",
        [(*divmod(r.utc_ns, NS_PER_S), r.station, run, *r[2:4], r.steady_m) for r in batch.ranges],
    )
    connection.executemany(
        "INSERT OR REPLACE INTO monitor_corrections VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (*divmod(c.utc_ns, NS_PER_S), c.station, run, *c[2:5], c.burst_m, c.burst_sigma_m)
            for c in batch.monitored
        ],
    )


def _calibration(site: AnySite, remote: Remote) -> tuple[float, float]:
    """What is taken off the delays, and the path's length. Two-way needs no equipment delay."""
    assert isinstance(site, Site)
    if remote.transmitter is None:
        return geometry(site, remote)
    baseline = baseline_of(site, remote)
    return (baseline.outward_ns + baseline.inward_ns) / 2, baseline.distance_m


@contextmanager
def sole_station(store: Path) -> Iterator[None]:
    """Refuses a second station on a store. SQLite's lock is portable, and dies with its holder."""
    with closing(sqlite3.connect(f"{store}.lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another `rmode run` is using it" if busy else f"cannot lock it: {error}"
            raise InputError(f"{store}: {cause}") from None
        yield
