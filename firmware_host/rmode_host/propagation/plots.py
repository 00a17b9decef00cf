"""Pictures of predictions, and of a split delay log."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from rmode_host.files.outputs import save_figure
from rmode_host.propagation.loran import LoranPrediction
from rmode_host.propagation.sea import SeaStatus
from rmode_host.propagation.split import DelayParts

_SWEPT = {
    "distance_m": ("Distance (km)", 1e3),
    "tx_height_m": ("Transmitter's height (m)", 1),
    "rx_height_m": ("Receiver's height (m)", 1),
    "water_c": ("Water temperature (°C)", 1),
    "salinity": ("Salinity (‰)", 1),
    "wind_m_s": ("Wind (m/s)", 1),
    "wave_m": ("Significant wave height (m)", 1),
    "air_c": ("Air temperature (°C)", 1),
    "pressure_hpa": ("Pressure (hPa)", 1),
    "humidity_pct": ("Relative humidity (%)", 1),
    "frequency_hz": ("Frequency (MHz)", 1e6),
    "k_factor": ("Effective earth radius (radii)", 1),
}
_SHADES = {SeaStatus.BEYOND_HORIZON: "0.88", SeaStatus.NULL: "wheat", SeaStatus.SHADOWED: "thistle"}
_MOST_DOTS = 20_000


def save_sea_plot(swept: str, rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Each row has the quantity `swept` and the fields of a `SeaPrediction`."""
    label, unit = _SWEPT[swept]
    x = np.array([row[swept] for row in rows]) / unit
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle("VHF over the sea, predicted")
    panels = {
        "Excess range (m)": {"excess_m": "all", "air_m": "air", "fine_m": "fine correction"},
        "Excess range without the air (m)": {"sea_m": "sea", "diffraction_m": "wave crest"},
        "Loss (dB)": {"loss_db": "loss"},
        "Phase (rad)": {"phase_rad": "whole signal", "reflection_phase_rad": "reflection"},
    }
    for place, (title, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(2, 2, place + 1, xlabel=label, ylabel=title)
        for name in filter(rows[0].__contains__, curves):
            axes.plot(x, [row[name] for row in rows], _style(x), label=curves[name])
        _shade_gaps(axes, x, [row["status"] for row in rows], labelled=not place)
        _finish(axes, legend=len(curves) > 1)
    save_figure(figure, path)


def save_loran_plot(
    distance_m: ArrayLike, predictions: Mapping[str, LoranPrediction], path: Path
) -> None:
    distance_km = np.asarray(distance_m) / 1e3
    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle("Loran's ground wave, predicted")
    delay = figure.add_subplot(1, 2, 1, xlabel="Distance (km)", ylabel="SF + ASF (µs)")
    loss = figure.add_subplot(1, 2, 2, xlabel="Distance (km)", ylabel="Attenuation (dB)")
    for label, prediction in predictions.items():
        delay.plot(distance_km, prediction.sf_asf_us, _style(distance_km), label=label)
        loss.plot(distance_km, prediction.attenuation_db, _style(distance_km), label=label)
    _finish(delay, legend=False)
    _finish(loss, legend=True)
    save_figure(figure, path)


def save_split_plot(
    utc: NDArray[np.int64], parts: DelayParts, path: Path, title: str = "Delays"
) -> None:
    used = np.flatnonzero(~parts.outlier & np.isfinite(parts.noise_ns))
    noise_ns, shown = parts.noise_ns[used], used[:: 1 + len(used) // _MOST_DOTS]
    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(
        f"{title}: constant {parts.constant_ns:.1f} ns, noise {noise_ns.std():.2f} ns rms"
    )
    series, histogram = figure.subplots(1, 2, width_ratios=(3, 1))
    times = utc[shown].astype("datetime64[s]")
    series.plot(times, (parts.slow_ns + parts.noise_ns)[shown], ".", ms=2, c="0.7", label="delay")
    series.plot(times, parts.slow_ns[shown], ".", ms=2, label="slow part")
    series.set(xlabel="UTC", ylabel="Delay less the constant (ns)")
    dates = ConciseDateFormatter(AutoDateLocator())  # type: ignore[no-untyped-call]
    series.xaxis.set_major_formatter(dates)
    histogram.hist(noise_ns, bins=50)
    histogram.set(xlabel="Noise (ns)", ylabel="Delays")
    _finish(series, legend=True)
    save_figure(figure, path)


def _style(x: NDArray[Any]) -> str:
    return "-" if len(x) > 30 else "o-"


def _shade_gaps(axes: Axes, x: NDArray[Any], statuses: Sequence[str], *, labelled: bool) -> None:
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    start, unnamed = 0, set(_SHADES) if labelled else set()
    for status, run in groupby(map(SeaStatus, statuses)):
        end = start + len(list(run))
        if status in _SHADES:
            label = status.replace("-", " ") if status in unnamed else None
            axes.axvspan(edges[start], edges[end], color=_SHADES[status], zorder=0, label=label)
            unnamed.discard(status)
        start = end


def _finish(axes: Axes, *, legend: bool) -> None:
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(fontsize="small")
