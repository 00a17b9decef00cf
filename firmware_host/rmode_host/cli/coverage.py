"""`rmode coverage`."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rmode_host.cli.options import EncodingOption, StationsArgument
from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.cli.predict.values import parse_ground
from rmode_host.cli.progress import counted
from rmode_host.errors import InputError
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.outputs import check_outputs, check_picture
from rmode_host.files.text import display_name, quote
from rmode_host.navigation import Signal

if TYPE_CHECKING:
    from rmode_host.navigation import Station
    from rmode_host.navigation.coverage import Area, Coverage, Link


_SUMMARY_COLUMNS = (
    Column("layer", width=8, text=True),
    Column("at_least"),
    Column("below"),
    Column("area_km2", decimals=1, width=12),
)
_GRID_COLUMNS = (
    Column("lat", decimals=6, width=10),
    Column("lon", decimals=6, width=11),
    Column("stations"),
    *(Column(name, decimals=3, width=9) for name in ("hdop", "gdop", "tdoa_dop", "error_m")),
)


class DopName(StrEnum):
    HDOP = "hdop"
    GDOP = "gdop"
    TDOA = "tdoa_dop"


def _budget(signal: str, meaning: str, default: str) -> Any:
    return typer.Option(help=meaning, show_default=default, rich_help_panel=f"{signal} budget")


def coverage(
    station_file: StationsArgument,
    signal: Annotated[Signal, typer.Option(help="AIS bursts or Loran.")] = Signal.VHF,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw the maps.")] = None,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each band as polygons.")
    ] = None,
    grid: Annotated[
        bool, typer.Option("--grid", help="Print every point, in place of each band's area.")
    ] = False,
    area: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="The map's edges.", show_default="round the stations"),
    ] = None,
    size: Annotated[int, typer.Option(help="Points along each edge.")] = 400,
    dop: Annotated[DopName, typer.Option(help="Which DOP to draw.")] = DopName.HDOP,
    master: Annotated[
        str | None, typer.Option(help="The master of tdoa_dop.", show_default="the best in range")
    ] = None,
    power_w: Annotated[
        float | None,
        typer.Option(help="Each station's radiated power.", show_default="12.5; Loran 400000"),
    ] = None,
    max_range_m: Annotated[
        float | None, typer.Option(help="Use no station beyond this, however strong.")
    ] = None,
    extra_sigma_m: Annotated[
        float, typer.Option(help="Each range's error from clocks and uncorrected ASF.")
    ] = 0.0,
    tx_height_m: Annotated[float | None, _budget("VHF", "Where the list has none.", "30")] = None,
    rx_height_m: Annotated[float | None, _budget("VHF", "The ship's antenna.", "10")] = None,
    bits: Annotated[int | None, _budget("VHF", "Of a burst; 1064 in five slots.", "224")] = None,
    noise_dbm_hz: Annotated[float | None, _budget("VHF", "At the receiver.", "-161")] = None,
    sensitivity_dbm: Annotated[float | None, _budget("VHF", "The weakest signal.", "-107")] = None,
    free_space: Annotated[
        bool,
        typer.Option("--free-space", help="No sea and no horizon.", rich_help_panel="VHF budget"),
    ] = False,
    ground: Annotated[str | None, _budget("Loran", "As for predict loran.", "sea")] = None,
    pulses: Annotated[int | None, _budget("Loran", "Averaged in one range.", "500")] = None,
    noise_dbuv_m: Annotated[float | None, _budget("Loran", "In the whole band.", "50")] = None,
    least_snr_db: Annotated[float | None, _budget("Loran", "Of one pulse.", "-10")] = None,
    encoding: EncodingOption = None,
    output_format: FormatOption = None,
) -> None:
    """Map the stations in radio range, DOP and the predicted error of a fix."""
    from rmode_host.navigation.coverage import map_coverage
    from rmode_host.navigation.files.stations import read_stations

    link = _link_of(
        signal,
        power_w=power_w,
        rx_height_m=rx_height_m,
        bits=bits,
        noise_dbm_hz=noise_dbm_hz,
        sensitivity_dbm=sensitivity_dbm,
        free_space=free_space or None,
        ground=None if ground is None else parse_ground("--ground", ground),
        pulses=pulses,
        noise_dbuv_m=noise_dbuv_m,
        least_snr_db=least_snr_db,
    )
    check_picture(plot)
    check_outputs([station_file], plot, geojson)
    stations = read_stations(station_file, encoding=encoding)
    if signal == Signal.VHF and not free_space:
        stations = _with_heights(stations, display_name(station_file), tx_height_m)
    elif tx_height_m is not None:
        raise InputError("--tx-height-m does not apply to Loran or to --free-space")
    result = map_coverage(
        stations,
        link,
        area=None if area is None else _parse_area(area),
        size=size,
        max_range_m=max_range_m,
        extra_sigma_m=extra_sigma_m,
        master=master,
        track=lambda tiles: counted(tiles, "tiles mapped"),
    )
    if not (result.hdop > 0).any():
        warn("no point of the map has a fix: that needs three stations in range")
    if plot:
        _draw(result, stations, plot, dop)
    if geojson:
        from rmode_host.navigation.coverage.bands import coverage_geojson

        geojson.write_text(json.dumps(coverage_geojson(result, stations), separators=(",", ":")))
    if grid:
        write_rows(_GRID_COLUMNS, _grid_rows(result), output_format)
    else:
        from rmode_host.navigation.coverage.bands import band_areas

        write_rows(_SUMMARY_COLUMNS, (band._asdict() for band in band_areas(result)), output_format)


def _link_of(signal: Signal, **options: Any) -> Link:
    from rmode_host.navigation.coverage import AisLink, LoranLink

    kind = AisLink if signal == Signal.VHF else LoranLink
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := sorted(given.keys() - {field.name for field in fields(kind)}):
        raise InputError(f"--{foreign[0].replace('_', '-')} does not apply to --signal {signal}")
    return kind(**given)


def _with_heights(stations: list[Station], file: str, height_m: float | None) -> list[Station]:
    """The reader gives 0 for a height that the list leaves out."""
    from rmode_host.propagation.sea import HEIGHTS_M

    for station in stations:
        if station.height_m and not HEIGHTS_M[0] <= station.height_m <= HEIGHTS_M[1]:
            raise InputError(
                f"{file}: station {quote(station.name)} has a height_m of {station.height_m:g};"
                f" a map needs heights above the sea, from {HEIGHTS_M[0]} to {HEIGHTS_M[1]} m"
            )
    if height_m is None:
        height_m = 30.0
        if missing := sum(not station.height_m for station in stations):
            warn(f"{file}: {missing} stations have no height_m; assuming --tx-height-m 30")
    return [station._replace(height_m=station.height_m or height_m) for station in stations]


def _parse_area(text: str) -> Area:
    from rmode_host.navigation.coverage import Area

    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 4:
        raise InputError(f"--area {quote(text)}: write WEST,SOUTH,EAST,NORTH in degrees")
    edges = []
    for part, parse in zip(parts, [parse_longitude, parse_latitude] * 2, strict=True):
        try:
            edges.append(parse(part))
        except ValueError as error:
            raise InputError(f"--area is WEST,SOUTH,EAST,NORTH: {quote(part)} {error}") from None
    return Area.between(*edges)


def _draw(result: Coverage, stations: list[Station], path: Path, dop: str) -> None:
    from rmode_host.navigation.coverage.plot import save_coverage_plot

    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        save_coverage_plot(result, stations, path, dop)
    if any("Glyph" in str(warning.message) for warning in caught):
        warn(f"{path}: the font lacks some letters of the stations' names")


def _grid_rows(result: Coverage) -> Iterator[Row]:
    names = [column.name for column in _GRID_COLUMNS]
    lons = [lon - 360 * (lon > 180) for lon in result.lon.tolist()]
    for row, lat in enumerate(result.lat.tolist()):
        layers = (getattr(result, name)[row].tolist() for name in names[2:])
        for cells in zip(lons, *layers, strict=True):
            yield dict(zip(names, (lat, *cells), strict=True))
