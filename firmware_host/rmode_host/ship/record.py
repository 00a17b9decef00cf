"""A ship's record: each run's settings and events, in SQLite."""

import json
import sqlite3
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from threading import Event as Flag
from threading import Thread
from typing import Any

from rmode_host.errors import InputError
from rmode_host.navigation import Fix, RangeCorrection
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.service.database import Expiry, disk_is_full, simulated_path, stored_version
from rmode_host.ship.events import Event, GnssPlace, Measured, Restart, Tick
from rmode_host.ship.settings import ShipSettings
from rmode_host.ship.voyage import Voyage

MAX_UNWRITTEN = 100_000
"""Events that wait for a full disk: four hours of five stations, in about 25 MB."""
_APPLICATION_ID, _VERSION = int.from_bytes(b"RMsh"), 1
_SCHEMA = f"""BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (id INTEGER PRIMARY KEY, settings TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS batches (
    run INTEGER NOT NULL, first INTEGER NOT NULL, written INTEGER NOT NULL, events TEXT NOT NULL,
    PRIMARY KEY (run, first)) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS by_age ON batches (written);
PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {_VERSION};
COMMIT"""
_KINDS: dict[str, Any] = {
    "range": Measured,
    "correction": RangeCorrection,
    "gnss": GnssPlace,
    "tick": Tick,
    "restart": Restart,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_BATCH_S = 0.5
_BATCH_EVENTS = 1000
_PASSING = {sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY}


def record_path(ship_file: str | Path, settings: ShipSettings, *, simulated: bool = False) -> Path:
    path = Path(settings.ship.record or Path(ship_file).with_suffix(".sqlite"))
    return simulated_path(path) if simulated else path


class Recorder(Thread):
    """Writes from a thread of its own, so that no disk holds up a fix.

    What cannot be written waits in memory. A file that is something else is refused at once.
    """

    def __init__(self, path: Path, settings: ShipSettings, closing: Flag) -> None:
        super().__init__(name="record", daemon=True)
        self._path, self._settings, self._closing = path, settings, closing
        self._unwritten: deque[tuple[int, Event]] = deque()
        self._connection: sqlite3.Connection | None = None
        self._run: int | None = None
        self._count, self._expiry = 0, Expiry(time.time())
        self.lost = 0
        """Events for which there was no room in memory either."""
        self.fault: str | None = None
        try:
            self._connect()
        except sqlite3.Error as error:
            if error.sqlite_errorcode & 0xFF not in _PASSING and not disk_is_full(path):
                raise InputError(f"{path}: cannot keep the record there: {error}") from None

    def add(self, event: Event) -> None:
        if len(self._unwritten) < MAX_UNWRITTEN:
            self._unwritten.append((self._count, event))
        else:
            self.lost += 1
        self._count += 1

    def run(self) -> None:
        while not self._closing.wait(_BATCH_S):
            self.write()
        self.close()

    def write(self) -> None:
        """All that waits, if it can be."""
        try:
            while self._unwritten:
                self._commit(self._connection or self._connect())
            self.fault = None
        except (sqlite3.Error, InputError) as error:
            self.fault = f"{self._path}: {error}"

    def close(self) -> None:
        self.write()
        if self._connection:
            self._connection.close()

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, timeout=1, check_same_thread=False)
        try:
            is_new = _is_new(connection, self._path)
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            if is_new:
                connection.executescript(_SCHEMA)
        except BaseException:
            connection.close()
            raise
        self._connection = connection
        return connection

    def _commit(self, connection: sqlite3.Connection) -> None:
        waiting = list(islice(self._unwritten.copy(), _BATCH_EVENTS))
        first, now = waiting[0][0], int(time.time())
        # A batch ends where events were lost.
        events = [event for at, (number, event) in enumerate(waiting) if number == first + at]
        text = json.dumps([[_NAMES[type(each)], *each] for each in events], separators=(",", ":"))
        with connection:
            if not (run := self._run):
                settings = (self._settings.model_dump_json(exclude_none=True),)
                run = connection.execute("INSERT INTO runs VALUES (NULL, ?)", settings).lastrowid
            if days := self._settings.ship.keep_days:
                oldest = (self._expiry.before(now, days),)
                connection.execute("DELETE FROM batches WHERE written < ?", oldest)
            connection.execute("INSERT INTO batches VALUES (?, ?, ?, ?)", (run, first, now, text))
        self._run = run
        for _ in events:
            self._unwritten.popleft()


def replay(path: str | Path, warn: Tell = tell_nobody) -> Iterator[Fix]:
    """Every fix that the ship gave, made again under the settings of its own run."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such record")
    try:
        with closing(sqlite3.connect(path)) as connection:
            if _is_new(connection, path):
                return
            for run, text in connection.execute("SELECT * FROM runs ORDER BY id").fetchall():
                voyage = Voyage(ShipSettings.model_validate_json(text), warn)
                yield from filter(None, map(voyage.feed, _events(connection, run, warn)))
    except InputError:
        raise
    except (sqlite3.Error, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path}: cannot read the record: {error}") from None


def _events(connection: sqlite3.Connection, run: int, warn: Tell) -> Iterator[Event]:
    """A batch at a time, so that a ship which is running can go on emptying its log."""
    query = "SELECT first, events FROM batches WHERE run = ? AND first >= ? ORDER BY first LIMIT 1"
    due = 0
    while batch := connection.execute(query, (run, due)).fetchone():
        first, events = batch[0], json.loads(batch[1])
        if first > due:
            warn(f"run {run} lacks {first - due} events, so the fixes that follow may differ")
        due = first + max(len(events), 1)
        yield from (_KINDS[name](*fields) for name, *fields in events)


def _is_new(connection: sqlite3.Connection, path: str | Path) -> bool:
    """Raises InputError unless the file is empty, or a record that this release reads."""
    return not stored_version(connection, path, "a ship's record", _APPLICATION_ID, _VERSION)
