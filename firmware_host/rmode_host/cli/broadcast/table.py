"""Follows the table that `rmode broadcast` sends."""

from collections.abc import Mapping

from rmode_host.broadcast import Kind, Source, StationCorrection
from rmode_host.errors import InputError
from rmode_host.files.growing import GrowingText
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import TableRow, follow_table
from rmode_host.files.times import DateOrder
from rmode_host.navigation import NS_PER_S, Station
from rmode_host.navigation.files.stations import StationNames

_KINDS = {"asf_m": Kind.ASF, "correction_m": Kind.MONITOR}
_OPTIONAL = ["station", "remote", "kind", "source", "sigma_m", "distance_m", "valid", *_KINDS]
_ROWS_AT_ONCE = 10_000


class LatestCorrections:
    """The last row's correction for each numbered station and each kind."""

    def __init__(
        self,
        text: GrowingText,
        names: Mapping[int, str],
        remote: str | None = None,
        date_order: DateOrder | None = None,
    ) -> None:
        """With `remote`, the rows of other paths are passed over."""
        self._rows = follow_table(
            text, ["utc"], _OPTIONAL, date_order=date_order, aliases={"mmsi": "station"}
        )
        self.latest: dict[tuple[int, Kind], StationCorrection] = {}
        self.left_out = LeftOut()
        self._numbers = {name: number for number, name in names.items()}
        self._names = StationNames(Station(name, 0, 0) for name in self._numbers)
        self._remote = remote
        self._remotes: dict[tuple[int, Kind], str | None] = {}

    def catch_up(self) -> bool:
        """Read the rows that have come. False once there will be no more."""
        for count, row in enumerate(self._rows, 1):
            if row and (why := self._take(row)):
                self.left_out[why] += 1
            if not row or count == _ROWS_AT_ONCE:
                return True
        return False

    def _take(self, row: TableRow) -> str | None:
        """Why not, if the row is left out."""
        if row.cut_short:
            return "cut short"
        columns = [column for column in _KINDS if column in row.cells]
        if not columns:
            raise InputError(f"{row.file}: no column is named correction_m or asf_m")
        station, utc_ns, remote = self._station_of(row), row.utc_ns("utc"), row.text("remote")
        if station is None or (remote and self._remote not in (None, remote)):
            return "of other stations or paths"
        if utc_ns is None or row.is_invalid:
            return "with no utc" if utc_ns is None else "not valid"
        source = _source_of(row)
        given = [column for column in columns if row.number(column) is not None]
        if not (given or source.usable):
            given = [each for each in columns if (station, _KINDS[each]) in self.latest]
            named = [each for each in columns if _KINDS[each] == (row.text("kind") or "").lower()]
            given = named or given or columns[-1:]
        for column in given:
            key = station, _KINDS[column]
            if remote and self._remotes.setdefault(key, remote) != remote:
                raise row.error("remote", "is a second path; choose one with --remote")
            values = row.number(column), row.number("sigma_m"), row.number("distance_m")
            self.latest[key] = StationCorrection(*key, source, utc_ns // NS_PER_S, *values)
        return None if given else "with no correction"

    def _station_of(self, row: TableRow) -> int | None:
        if "station" in row.cells:
            return self._numbers.get(self._names.find(row.text("station") or "") or "")
        if len(self._numbers) > 1:
            raise InputError(f"{row.file}: no column names the station, so give one --station")
        return next(iter(self._numbers.values()))


def _source_of(row: TableRow) -> Source:
    try:
        return Source((row.text("source") or Source.MEASURED).lower())
    except ValueError:
        raise row.error("source", f"is not one of {', '.join(Source)}") from None
