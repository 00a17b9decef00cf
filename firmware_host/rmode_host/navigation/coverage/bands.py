"""A map's layers as bands of value, with their areas and as GeoJSON polygons."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from contourpy import FillType, contour_generator

from rmode_host.geodesy import MEAN_RADIUS_M, Floats
from rmode_host.navigation.coverage.mapping import Coverage
from rmode_host.navigation.stations import Station

_DECIMALS = 6


class Layer(NamedTuple):
    title: str
    edges: tuple[float, ...]
    """Each band runs from one edge up to the next, and the last has no upper limit."""


_DOP_EDGES = (0, 1, 1.5, 2, 3, 5, 10, 20)
LAYERS = {
    "stations": Layer("Stations in range", (1, 2, 3, 4, 5, 7, 10)),
    "hdop": Layer("HDOP", _DOP_EDGES),
    "gdop": Layer("GDOP", _DOP_EDGES),
    "tdoa_dop": Layer("TDOA DOP", _DOP_EDGES),
    "error_m": Layer("Predicted error (m rms)", (0, 2, 5, 10, 20, 50, 100, 200, 500)),
}


class Band(NamedTuple):
    layer: str
    at_least: float
    below: float
    area_km2: float


def band_areas(coverage: Coverage) -> Iterator[Band]:
    """How much of the map, land included, lies in each band of each layer."""

    def borders_rad(centres: Floats) -> Floats:
        return np.radians([centres[0], *(centres[1:] + centres[:-1]) / 2, centres[-1]])

    row_km = MEAN_RADIUS_M / 1e3 * np.diff(np.sin(borders_rad(coverage.lat)))
    column_km = MEAN_RADIUS_M / 1e3 * np.diff(borders_rad(coverage.lon))
    for name, layer in LAYERS.items():
        values = getattr(coverage, name)
        for least, below in pairwise([*layer.edges, np.inf]):
            inside = (least <= values) & (values < below)
            yield Band(name, least, below, float(row_km @ inside @ column_km))


def coverage_geojson(coverage: Coverage, stations: Sequence[Station]) -> dict[str, Any]:
    """A MultiPolygon for each band of each layer, and a Point for each station (RFC 7946)."""
    features = [feature for layer in LAYERS for feature in _bands(coverage, layer)]
    for station in stations:
        place = [station.lon, station.lat]
        features.append(_feature("Point", place, layer="station", station=station.name))
    return {"type": "FeatureCollection", "features": features}


def _feature(kind: str, coordinates: list[Any], **properties: object) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _bands(coverage: Coverage, layer: str) -> Iterator[dict[str, Any]]:
    values, edges = getattr(coverage, layer).astype(float), LAYERS[layer].edges
    sides = [
        contour_generator(lon, coverage.lat, part, fill_type=FillType.OuterOffset)
        for lon, part in _cut_at_date_line(coverage.lon, values)
    ]
    # A count changes somewhere between two points, so its border goes half way.
    shift = 0.5 if layer == "stations" else 0
    for least, below in pairwise([*edges, np.inf]):
        polygons = [
            polygon
            for side in sides
            for points, offsets in zip(*side.filled(least - shift, below - shift), strict=True)
            if (polygon := _polygon(np.asarray(points), np.asarray(offsets)))
        ]
        if polygons:
            limit = below if np.isfinite(below) else None
            yield _feature("MultiPolygon", polygons, layer=layer, at_least=least, below=limit)


def _cut_at_date_line(lon: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
    if lon[-1] <= 180:
        return [(lon, values)]
    west, east = lon < 180, lon > 180
    after = np.count_nonzero(west)
    share = (180 - lon[after - 1]) / (lon[after] - lon[after - 1])
    seam = (1 - share) * values[:, after - 1] + share * values[:, after]
    return [
        (np.append(lon[west], 180), np.column_stack([values[:, west], seam])),
        (np.append(-180, lon[east] - 360), np.column_stack([seam, values[:, east]])),
    ]


def _polygon(points: Floats, offsets: Floats) -> list[Any]:
    """The outer ring, anticlockwise, then its holes; nothing if rounding leaves no area."""
    rings = []
    for ring in np.split(points.round(_DECIMALS), offsets[1:-1].astype(int)):
        distinct = ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]
        if len(np.unique(distinct, axis=0)) >= 3:
            rings.append(distinct.tolist())
        elif not rings:
            break
    return rings
