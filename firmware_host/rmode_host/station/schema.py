"""The store's tables, and the steps that bring an older store up to date.

A released step is never edited: a change is one more step. docs/station.md describes the tables.
"""

import sqlite3
from collections.abc import Sequence
from itertools import chain

from rmode_host.service.database import stored_version

APPLICATION_ID = int.from_bytes(b"RMOD")

# Every key begins with the time, so that a commit touches a page or two however many remotes
# there are, and a range costs the same in a store of any length.
_VERSION_1 = (
    "CREATE TABLE receivers (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE)",
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, utc INTEGER NOT NULL, site TEXT NOT NULL)",
    """CREATE TABLE calibrations (
        receiver INTEGER, run INTEGER, offset_ns REAL NOT NULL, distance_m REAL NOT NULL,
        PRIMARY KEY (receiver, run)) WITHOUT ROWID""",
    """CREATE TABLE frames (
        utc INTEGER, receiver INTEGER, run INTEGER, second INTEGER, utc_source INTEGER NOT NULL,
        trusted INTEGER NOT NULL, frame BLOB NOT NULL,
        PRIMARY KEY (utc, receiver, run, second)) WITHOUT ROWID""",
    """CREATE TABLE corrections (
        utc INTEGER, receiver INTEGER, run INTEGER, source TEXT NOT NULL,
        asf_m REAL, sigma_m REAL, age_s INTEGER, raw_asf_m REAL,
        PRIMARY KEY (utc, receiver, run)) WITHOUT ROWID""",
    """CREATE TABLE summaries (
        utc INTEGER, receiver INTEGER, source TEXT, seconds INTEGER NOT NULL,
        sum_m REAL NOT NULL, least_m REAL NOT NULL, most_m REAL NOT NULL,
        PRIMARY KEY (utc, receiver, source)) WITHOUT ROWID""",
    """CREATE TABLE weather (
        utc INTEGER PRIMARY KEY, air_c REAL, water_c REAL, wind_m_s REAL, wind_deg REAL,
        pressure_hpa REAL, humidity_pct REAL, condition TEXT)""",
    """CREATE TABLE models (
        id INTEGER PRIMARY KEY AUTOINCREMENT, receiver INTEGER NOT NULL UNIQUE,
        run INTEGER NOT NULL, model TEXT NOT NULL)""",
)

# A table of its own, so that a station of the release before can go on writing the others.
_VERSION_2 = (
    """CREATE TABLE clocks (
        utc INTEGER, receiver INTEGER, run INTEGER, clock_ns REAL NOT NULL, method TEXT NOT NULL,
        clock_sigma_ns REAL NOT NULL, gnss_ns REAL,
        PRIMARY KEY (utc, receiver, run)) WITHOUT ROWID""",
)

_VERSION_3 = (
    """CREATE TABLE monitor_ranges (
        utc INTEGER, nanosecond INTEGER, station TEXT, run INTEGER,
        pseudorange_m REAL NOT NULL, sigma_m REAL, steady_m REAL NOT NULL,
        PRIMARY KEY (utc, nanosecond, station, run)) WITHOUT ROWID""",
    """CREATE TABLE monitor_corrections (
        utc INTEGER, nanosecond INTEGER, station TEXT, run INTEGER,
        correction_m REAL, sigma_m REAL, distance_m REAL, burst_m REAL, burst_sigma_m REAL,
        PRIMARY KEY (utc, nanosecond, station, run)) WITHOUT ROWID""",
)

MIGRATIONS: Sequence[Sequence[str]] = (_VERSION_1, _VERSION_2, _VERSION_3)
"""The statements of step n turn version n into n + 1."""


def migrate(
    connection: sqlite3.Connection, name: str, migrations: Sequence[Sequence[str]] = MIGRATIONS
) -> None:
    """Apply the steps that the store lacks, all or none. A current store is not written to."""
    if (version := _version(connection, name, len(migrations))) == len(migrations):
        return
    try:
        _apply(connection, name, migrations)
    except sqlite3.OperationalError as error:
        if not (version and error.sqlite_errorname.startswith("SQLITE_READONLY")):
            raise
        # An archive that cannot be written is read with the tables that it lacks left empty.
        for statement in chain.from_iterable(migrations[version:]):
            connection.execute(statement.replace("CREATE TABLE", "CREATE TEMP TABLE"))


def _apply(connection: sqlite3.Connection, name: str, migrations: Sequence[Sequence[str]]) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        # Another process may have got here first.
        for step in migrations[_version(connection, name, len(migrations)) :]:
            for statement in step:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(migrations)}")


def _version(connection: sqlite3.Connection, name: str, newest: int) -> int:
    return stored_version(connection, name, "a station's store", APPLICATION_ID, newest)
