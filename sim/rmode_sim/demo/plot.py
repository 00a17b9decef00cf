"""The demo's picture: injected and measured ASF, and their difference."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmode_sim.demo.chain import DemoSecond
from rmode_sim.demo.scenario import ECHO, injected_asf_m

__all__ = ["save_plot"]


def save_plot(seconds: Sequence[DemoSecond], path: Path) -> None:
    second, _, clock_m, measured_m, error_m, sigma_m, tracked_m = np.array(seconds, float).T
    middle = second + 0.5
    figure = Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    echo = f"an echo {ECHO.delay_ns / 1000:g} µs late and {-ECHO.gain_db:g} dB down"
    figure.suptitle(f"Lingjing to Fujiazhuang with {echo}, simulated")

    times = np.linspace(0, len(seconds), 500)
    above.plot(times, injected_asf_m(times), color="0.4", label="injected")
    above.errorbar(middle, measured_m, sigma_m, fmt="o", ms=4, capsize=2, label="first path, ±1σ")
    above.plot(middle, tracked_m, "x", ms=5, color="C3", label="tracked peak")
    above.set_ylabel("ASF (m)")

    below.axhline(0, color="0.4", linewidth=0.8)
    if clock_m.any():
        below.plot(middle, clock_m, color="C1", label="the receivers' clock error")
    below.plot(middle, error_m, "o", ms=4, label="first path − injected")
    below.set(xlabel="Time since reset (s)", ylabel="Error (m)", xlim=(0, len(seconds)))
    below.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    for axes in (above, below):
        for count, start in enumerate(second[np.isnan(measured_m)]):
            label = "no valid delay" if axes is above and not count else None
            axes.axvspan(start, start + 1, color="0.92", linewidth=0, zorder=0, label=label)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    figure.savefig(path, dpi=120)
