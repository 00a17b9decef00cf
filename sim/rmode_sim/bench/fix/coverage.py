"""The peak memory of `rmode coverage` on a large map, and the maps in the docs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rmode_host.navigation import Station
from rmode_host.navigation.coverage import AisLink, Area, LoranLink, map_coverage
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.usage import RMODE, usage_of
from rmode_sim.progress import progress

_STATIONS, _SIZE = 250, 1000
_LAYOUTS = {
    # Degrees of latitude from end to end, and of longitude from side to side.
    "along 2200 km of coast": (20, 0.6),
    "all in range of each other": (0.2, 0.2),
}
_XINGHAI_BAY = (
    Station("Heishijiao", 38.866303, 121.551605, 50),
    Station("Lingjing", 38.839253, 121.512779, 50),
    Station("Fujiazhuang", 38.864628, 121.613762, 20),
)
_LORAN = (
    Station("M", 37.0644, 122.3228),
    Station("X", 42.7199, 129.1075),
    Station("Y", 31.0689, 118.8860),
    Station("Z", 23.7239, 116.8958),
)


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    peaks_mb = {}
    with progress("Coverage", len(_LAYOUTS), "maps") as advance:
        for case, (length, width) in _LAYOUTS.items():
            along, across = rng.uniform(-0.5, 0.5, (2, _STATIONS))
            lat, lon = 30 + length * along, 120 + width * across - length * along**2
            peaks_mb[case] = _peak_mb(np.column_stack([lat, lon, rng.uniform(20, 300, _STATIONS)]))
            advance(1)
    for case, peak_mb in peaks_mb.items():
        name = f"peak memory, {_SIZE} x {_SIZE} map of {_STATIONS} stations"
        yield Figure(name, peak_mb, "MB", Target(most=1000), case)
    if options.plots:
        _draw_examples(options.plots)


def _peak_mb(places: np.ndarray) -> float:
    """Of the whole command, with its picture and its polygons."""
    rows = [f"S{n},{lat:.6f},{lon:.6f},{height:.1f}" for n, (lat, lon, height) in enumerate(places)]
    command = [*RMODE, "coverage", "-", "--size", str(_SIZE)]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--plot", f"{folder}/map.png", "--geojson", f"{folder}/map.geojson"]
        stations = "\n".join(["station,lat,lon,height_m", *rows])
        return usage_of(command, [stations.encode()]).peak_mb


def _draw_examples(folder: Path) -> None:
    from rmode_host.navigation.coverage.plot import save_coverage_plot

    bay = map_coverage(_XINGHAI_BAY, AisLink())
    save_coverage_plot(bay, _XINGHAI_BAY, folder / "coverage-xinghai-bay.png")
    seas = map_coverage(_LORAN, LoranLink(), area=Area(105, 10, 150, 50))
    save_coverage_plot(seas, _LORAN, folder / "coverage-loran.png", "gdop")
