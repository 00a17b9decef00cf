"""What a station's store and a ship's record share, as SQLite files."""

import shutil
import sqlite3
import time
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.utc import SECONDS_PER_DAY

_NEARLY_FULL_BYTES = 1 << 20


def stored_version(
    connection: sqlite3.Connection, name: str | Path, what: str, application_id: int, newest: int
) -> int:
    """0 for an empty file. Raises InputError unless it is `what`, and this release reads it."""
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != application_id and (application or version or tables):
        raise InputError(f"{name}: another program's database, not {what}")
    if version > newest:
        raise InputError(
            f"{name}: {what} of version {version}, and this release reads up to {newest};"
            " upgrade rmode"
        )
    return int(version)


def disk_is_full(file: Path) -> bool:
    return file.parent.is_dir() and shutil.disk_usage(file.parent).free < _NEARLY_FULL_BYTES


def simulated_path(file: Path) -> Path:
    return file.parent / f"{file.stem}.simulated{file.suffix}"


class Expiry:
    """What is old enough to delete. A clock that leaps ahead must not take the rest with it."""

    def __init__(self, utc_s: float) -> None:
        self._steady_ahead_s = utc_s - time.monotonic()

    def before(self, utc_s: float, days: int) -> int:
        return int(min(utc_s, time.monotonic() + self._steady_ahead_s)) - days * SECONDS_PER_DAY
