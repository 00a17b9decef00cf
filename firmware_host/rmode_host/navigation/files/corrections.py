"""Reads corrections, as `rmode monitor`, `rmode correct` and `rmode listen` write them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.growing import GrowingText
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import TableRow, follow_table, read_table
from rmode_host.files.times import DateOrder
from rmode_host.navigation import NS_PER_S, RangeCorrection
from rmode_host.navigation.corrections import DO_NOT_USE_SIGMA_M, SHORTEST_PATH_M
from rmode_host.navigation.files.stations import StationNames

__all__ = ["MAX_CORRECTIONS", "CorrectionFile"]

MAX_CORRECTIONS = 5_000_000
_KINDS = {"asf_m": "asf", "correction_m": "monitor"}
_COLUMNS = (
    ["utc"],
    [
        "station",
        "remote",
        *_KINDS,
        "sigma_m",
        "distance_m",
        "kind",
        "source",
        "latency_s",
        "valid",
        "burst_m",
        "burst_sigma_m",
    ],
)
_ALIASES = {"mmsi": "station"}


class CorrectionFile:
    """A table whose rows name their station, or all belong to the given `stations`."""

    def __init__(
        self,
        path: str | Path,
        names: StationNames,
        stations: Sequence[str] = (),
        *,
        date_order: DateOrder | None = None,
        encoding: str | None = None,
    ) -> None:
        self.path, self._names, self._stations = path, names, stations
        self._date_order, self._encoding = date_order, encoding
        self.stranger: str | None = None
        """One of the stations in it that are not listed."""
        self.left_out = LeftOut()
        self.unfinished = False
        """It was followed, and its last line was never ended."""

    def read(self) -> Iterator[RangeCorrection]:
        """All that it holds."""
        rows = read_table(
            self.path,
            *_COLUMNS,
            date_order=self._date_order,
            encoding=self._encoding,
            aliases=_ALIASES,
        )
        for row in rows:
            yield from self._corrections_of(row)

    @contextmanager
    def follow(self) -> Iterator[Iterator[RangeCorrection | None]]:
        """All that it holds and will hold. None says that no more has been written yet.

        A row that can be read has been heard, so `latency_s` delays nothing.
        """

        def corrections(text: GrowingText) -> Iterator[RangeCorrection | None]:
            for row in follow_table(text, *_COLUMNS, date_order=self._date_order, aliases=_ALIASES):
                if row:
                    yield from (each._replace(heard_ns=None) for each in self._corrections_of(row))
                else:
                    yield None

        with GrowingText(self.path, self._encoding, endless=True) as text:
            yield corrections(text)
            self.unfinished = bool(text.unfinished.strip())

    def _corrections_of(self, row: TableRow) -> Iterator[RangeCorrection]:
        if row.cut_short:
            self.left_out["cut short"] += 1
            return
        if not row.cells.keys() & {"correction_m", "asf_m"}:
            raise InputError(f"{row.file}: no column is named correction_m or asf_m")
        stations, utc_ns = self._stations_of(row), row.utc_ns("utc")
        found = list(self._values_of(row, utc_ns)) if utc_ns is not None else []
        if not stations:
            self.left_out["of other stations"] += 1
        elif not found:
            self.left_out["with no utc" if utc_ns is None else "with no valid correction"] += 1
        for name in stations:
            yield from (correction._replace(station=name) for correction in found)

    def _values_of(self, row: TableRow, utc_ns: int) -> Iterator[RangeCorrection]:
        sigma_m = row.number_within("sigma_m", 0, 1e11)
        distance_m = row.number_within("distance_m", 0, 2.1e7)
        source = f"{row.file}:{row.cells.get('remote', '')}"
        latency_s = row.number_within("latency_s", -86_400, 86_400)
        heard_ns = utc_ns + round(latency_s * NS_PER_S) if latency_s else None
        burst = (
            row.number_within("burst_m", -1e11, 1e11),
            row.number_within("burst_sigma_m", 0, 1e11),
        )
        if banned := _source_of(row) == "donotuse":
            sigma_m = DO_NOT_USE_SIGMA_M
        for column in _KINDS:
            scales, withdrawn = column == "asf_m", _withdraws(row, column)
            delay_m = (
                None if withdrawn or row.is_invalid else row.number_within(column, -1e11, 1e11)
            )
            if banned and delay_m is None and _is_of_kind(row, column):
                delay_m = 0.0
            if delay_m is None and not withdrawn:
                continue
            if (
                scales
                and not banned
                and delay_m
                and distance_m
                and distance_m >= SHORTEST_PATH_M
                and abs(delay_m) > distance_m / 2
            ):
                if abs(delay_m) < 3 * (sigma_m or 0):
                    continue  # Its sender doubts it too.
                raise row.error(column, f"is too large for a path of {distance_m:g} m")
            yield RangeCorrection(
                utc_ns, "", delay_m, sigma_m, distance_m, scales, source, heard_ns, *burst
            )

    def _stations_of(self, row: TableRow) -> Sequence[str]:
        if "station" in row.cells:
            station = self._names.find(name := row.text("station") or "")
            if name and not station:
                self.stranger = name
            return [station] if station and station in (self._stations or [station]) else []
        if not self._stations:
            # A remote may bear a station's name, but the path's ASF belongs to the transmitter.
            raise InputError(
                f"{row.file}: no column names the station; say whose signal these paths carry,"
                f" as in --corrections {self._names.names[0]}={self.path}"
            )
        return self._stations


def _source_of(row: TableRow) -> str:
    return "".join(filter(str.isalpha, row.cells.get("source", "").lower()))


def _withdraws(row: TableRow, column: str) -> bool:
    return _source_of(row) == "none" and _is_of_kind(row, column)


def _is_of_kind(row: TableRow, column: str) -> bool:
    """A row with no value speaks of its `kind`, or else of every kind that the table has."""
    return column in row.cells and (row.text("kind") or _KINDS[column]).lower() == _KINDS[column]
