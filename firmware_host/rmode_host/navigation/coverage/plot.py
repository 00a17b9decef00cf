"""Draws a coverage map: stations in range, DOP and predicted error, side by side."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from rmode_host.files.outputs import save_figure
from rmode_host.geodesy import Floats
from rmode_host.navigation.coverage.area import Area
from rmode_host.navigation.coverage.bands import LAYERS
from rmode_host.navigation.coverage.mapping import Coverage
from rmode_host.navigation.stations import Station

_MOST_NAMES = 12
_MOST_POLAR_POINTS = 400
_NOTHING = "0.92"
_HALO = withStroke(linewidth=2, foreground="white")


class _Colours(NamedTuple):
    norm: BoundaryNorm
    cmap: Colormap


def save_coverage_plot(
    coverage: Coverage, stations: Sequence[Station], path: Path, dop: str = "hdop"
) -> None:
    """`dop` names the layer for the middle panel."""
    area = coverage.area
    pole = _pole_in(area)
    height_to_width = 1 if pole else _stretch(area) * (area.north - area.south) / _width(area)
    height = 1.7 + 3.7 * min(max(height_to_width, 0.4), 1.5)
    figure = Figure(figsize=(13, height), layout="constrained")
    figure.supxlabel("Predicted, with no land in the way. Grey: no signal, or no fix.", size=9)
    for place, layer in enumerate(["stations", dop, "error_m"], start=1):
        axes = figure.add_subplot(1, 3, place, polar=bool(pole), facecolor=_NOTHING)
        axes.set_title(LAYERS[layer].title, pad=22 if pole else None)
        colours = _colour_bar(figure, axes, layer)
        values = np.ma.masked_invalid(getattr(coverage, layer).astype(float))
        values = np.ma.masked_less(values, LAYERS[layer].edges[0])
        if pole:
            _draw_round_pole(axes, coverage, values, colours, pole)
        else:
            _draw_rectangle(axes, area, values, colours)
        _mark_stations(axes, stations, area, pole)
    save_figure(figure, path)


def _width(area: Area) -> float:
    return area.east - area.west


def _stretch(area: Area) -> float:
    """A degree of latitude against one of longitude, at the map's middle."""
    return 1 / math.cos(math.radians((area.south + area.north) / 2))


def _pole_in(area: Area) -> int:
    """1 or -1 for a map that goes round the north or the south pole, else 0."""
    return 0 if _width(area) < 180 else (area.south >= 30) - (area.north <= -30)


def _colour_bar(figure: Figure, axes: Axes, layer: str) -> _Colours:
    """Bright is good in every panel."""
    edges = LAYERS[layer].edges
    palette = colormaps["viridis" if layer == "stations" else "viridis_r"].resampled(len(edges))
    colours = _Colours(BoundaryNorm(edges, len(edges), extend="max"), palette)
    bar = figure.colorbar(
        ScalarMappable(*colours), ax=axes, location="bottom", shrink=0.85, format="%g"
    )
    if layer == "stations":
        bands = list(pairwise(edges))
        names = [f"{a}" if b == a + 1 else f"{a}–{b - 1}" for a, b in bands]
        bar.set_ticks([(a + b) / 2 for a, b in bands], labels=names)
        bar.minorticks_off()
    return colours


def _draw_rectangle(axes: Axes, area: Area, values: Floats, colours: _Colours) -> None:
    half = 0.5 / (len(values) - 1)
    wider, taller = half * _width(area), half * (area.north - area.south)
    axes.imshow(
        values,
        colours.cmap,
        colours.norm,
        aspect=_stretch(area),
        interpolation="nearest",
        origin="lower",
        extent=(area.west - wider, area.east + wider, area.south - taller, area.north + taller),
    )
    axes.set(xlim=(area.west, area.east), ylim=(area.south, area.north))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda lon, _: _degrees((lon + 180) % 360 - 180, "EW"))
    axes.yaxis.set_major_formatter(lambda lat, _: _degrees(lat, "NS"))
    axes.tick_params(labelsize=8)


def _draw_round_pole(
    axes: Axes, coverage: Coverage, values: Floats, colours: _Colours, pole: int
) -> None:
    shown = np.unique(np.linspace(0, len(values) - 1, _MOST_POLAR_POINTS).astype(int))
    angle, radius = pole * np.radians(coverage.lon[shown]), 90 - pole * coverage.lat[shown]
    axes.pcolormesh(angle, radius, values[shown][:, shown], cmap=colours.cmap, norm=colours.norm)
    axes.set(ylim=(0, radius.max()), theta_offset=-pole * math.pi / 2)
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], prune="lower"))
    axes.xaxis.set_major_formatter(
        lambda turn, _: _degrees((pole * math.degrees(turn) + 180) % 360 - 180, "EW")
    )
    axes.yaxis.set_major_formatter(lambda away, _: _degrees(pole * (90 - away), "NS"))
    axes.tick_params(labelsize=8)
    for label in axes.get_yticklabels():
        label.set_path_effects([_HALO])


def _degrees(angle: float, hemispheres: str) -> str:
    size = round(abs(angle), 6)
    return f"{size:.9g}°" + ("" if size in (0, 180) else hemispheres[int(angle < 0)])


def _mark_stations(axes: Axes, stations: Sequence[Station], area: Area, pole: int) -> None:
    named = len(stations) <= _MOST_NAMES
    axes.set_autoscale_on(False)
    places = [
        (pole * math.radians(s.lon), 90 - pole * s.lat) if pole else (area.unwrap(s.lon), s.lat)
        for s in stations
    ]
    axes.plot(*zip(*places, strict=True), "^", color="red", mec="white", ms=8 if named else 4)
    middle = sum(x for x, _ in places) / len(places)
    for station, (x, y) in zip(stations, places if named else [], strict=False):
        side = 1 if x >= middle else -1
        axes.annotate(
            station.name[:24],
            (x, y),
            (5 * side, 4),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            size=8,
            parse_math=False,
            path_effects=[_HALO],
        ).set_in_layout(False)
