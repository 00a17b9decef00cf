"""A picture of each station's mean pulse, and of its delay over time."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmode_host.files.outputs import save_figure
from rmode_host.geodesy import Floats
from rmode_host.loran.pulse import delayed
from rmode_host.loran.receiver import Arrival, MeanPulse, Result
from rmode_host.utc import format_utc

_MOST_STATIONS = 5
_MOST_DOTS = 5000
_TIMES_US = np.arange(-300.0, 1000, 2)


def plotting(results: Iterable[Result], path: Path) -> Iterator[Result]:
    """Passes the results on, and draws them when they end, even by Ctrl-C."""
    pulses: dict[str, MeanPulse] = {}
    series: dict[str, array[float]] = defaultdict(lambda: array("d"))
    try:
        for result in results:
            if isinstance(result, MeanPulse):
                pulses[result.station] = result
            elif isinstance(result, Arrival):
                times, delays = (result.utc, result.time_s), (result.delay_ns, result.envelope_ns)
                cells = *times, *delays, result.carrier_ns, result.snr_db
                series[result.station].extend(math.nan if each is None else each for each in cells)
            yield result
    finally:
        tables = {name: np.reshape(values, (-1, 6)) for name, values in series.items()}
        if tables := {name: each for name, each in tables.items() if np.isfinite(each[:, 3]).any()}:
            save_figure(_figure(pulses, tables), path)


def _figure(pulses: dict[str, MeanPulse], tables: dict[str, Floats]) -> Figure:
    snrs_db = {name: np.nanmean(table[:, -1]) for name, table in tables.items()}
    names = sorted(sorted(tables, key=lambda name: -snrs_db[name])[:_MOST_STATIONS])
    figure = Figure(figsize=(10, 0.6 + 2.5 * len(names)), layout="constrained")
    figure.suptitle("Loran arrivals, which include the receiver's uncalibrated delay")
    panels = figure.subplots(len(names), 2, width_ratios=(2, 3), squeeze=False)
    for name, (left, right) in zip(names, panels, strict=True):
        left.set_title(f"{name}, {snrs_db[name]:.0f} dB: the last mean pulse", fontsize="medium")
        _draw_pulse(left, pulses[name])
        _draw_delays(right, tables[name])
        for axes in left, right:
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
    return figure


def _draw_pulse(axes: Axes, pulse: MeanPulse) -> None:
    hertz, paths = pulse.response.hertz, pulse.paths
    transform = delayed(hertz, -paths.delays_s[0] - 1e-6 * _TIMES_US).T
    heard, waves = np.abs(pulse.response.values @ transform), paths.spectra(hertz) @ transform
    axes.plot(_TIMES_US, heard / heard.max(), c="0.7", lw=4, label="heard")
    axes.plot(_TIMES_US, np.abs(waves[0]) / heard.max(), label="first wave")
    if len(waves) > 1:
        axes.plot(_TIMES_US, np.abs(waves[1:].sum(0)) / heard.max(), label="sky waves")
    axes.set(xlabel="After the first wave's start (µs)", ylabel="Envelope")


def _draw_delays(axes: Axes, table: Floats) -> None:
    timed = np.isfinite(table[:, 0]) & np.isfinite(table[:, 3])
    shown = table[timed] if timed.any() else table
    utc, times_s, delays_ns, envelopes_ns, carriers_ns, _ = shown[:: 1 + len(shown) // _MOST_DOTS].T
    label = "Seconds into the recording, by its own clock"
    if timed.any():
        times_s, label = utc - utc.min(), f"Seconds after {format_utc(int(utc.min()))}"
    axes.plot(times_s, (envelopes_ns - np.nanmedian(envelopes_ns)) / 1e3, ".", label="envelope")
    if np.isfinite(carriers_ns).any():
        axes.plot(times_s, (carriers_ns - np.nanmedian(carriers_ns)) / 1e3, ".", label="carrier")
    if np.isfinite(delays_ns).any():
        axes.set_title(f"Median delay {np.nanmedian(delays_ns) / 1e3:.2f} µs", fontsize="medium")
    axes.set(xlabel=label, ylabel="Less its median (µs)")
