"""The user's GeoJSON (RFC 7946), as lines and areas for the map."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, read_text

MAX_CHARACTERS = 5_000_000
_PLACES = 6
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_Line = list[tuple[float, float]]


class Coastline(NamedTuple):
    """Places are latitude and longitude."""

    lines: list[_Line]
    areas: list[list[_Line]]
    """Each is an outline and its holes."""


def read_coastline(path: str | Path) -> Coastline:
    name, coast = display_name(path), Coastline([], [])
    text = read_text(path, MAX_CHARACTERS)
    try:
        for kind, coordinates in _geometries(json.loads(text)):
            if kind.endswith("Polygon"):
                polygons = [coordinates] if kind == "Polygon" else coordinates
                coast.areas.extend([_line(ring) for ring in rings] for rings in polygons if rings)
            else:
                coast.lines.extend(
                    map(_line, [coordinates] if kind == "LineString" else coordinates)
                )
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not a GeoJSON coastline: {error}") from None
    except (TypeError, KeyError, AttributeError):
        raise InputError(f"{name}: not a GeoJSON coastline: a member is missing or wrong") from None
    if not any(coast):
        raise InputError(f"{name}: holds no line or polygon")
    return coast


def _geometries(item: Any) -> Iterator[tuple[str, Any]]:
    """Points are passed over, and so is a feature with no geometry."""
    kind = item["type"] if item else None
    if kind in _MEMBERS:
        for member in item[_MEMBERS[kind]]:
            yield from _geometries(member)
    elif kind == "Feature":
        yield from _geometries(item.get("geometry"))
    elif kind in ("LineString", "MultiLineString", "Polygon", "MultiPolygon"):
        yield kind, item["coordinates"]


def _line(positions: Any) -> _Line:
    line = [(round(lat, _PLACES), round(lon, _PLACES)) for lon, lat, *_ in positions]
    for lat, lon in line:
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            raise ValueError(f"[{lon}, {lat}] is no longitude and latitude; save it in EPSG:4326")
    return line
