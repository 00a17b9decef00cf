"""Phase, ADEV and TDEV of a clock run, beside the GNSS PPS that it followed."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from rmode_gateware.clock_plan import ClockState
from rmode_host.files.outputs import save_figure
from rmode_sim.clock.loop import ClockRun
from rmode_sim.clock.pps_record import bridged
from rmode_sim.clock.stability import adev, octaves, tdev

__all__ = ["save_plot"]

_SHADES = {ClockState.FINE: "0.85", ClockState.HOLDOVER: "moccasin"}
_FEWEST_SECONDS = 16


def save_plot(run: ClockRun, gnss_error_ns: NDArray[np.float64], path: Path) -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["phase", "phase"], ["adev", "tdev"]])
    figure.suptitle("A disciplined PPS, simulated")

    hours = np.arange(len(run.error_ns)) / 3600
    aligned = run.states >= ClockState.FINE
    phase = axes["phase"]
    phase.plot(hours, gnss_error_ns, color="0.6", linewidth=0.4, label="GNSS PPS")
    phase.plot(hours, np.where(aligned, run.error_ns, np.nan), label="our PPS")
    for state, colour in _SHADES.items():
        if (during := run.states == state).any():
            phase.fill_between(
                hours, 0, 1, during, transform=phase.get_xaxis_transform(),
                color=colour, linewidth=0, zorder=0, label=state.label,
            )  # fmt: skip
    phase.set(xlabel="Time (h)", ylabel="Late on the reference (ns)")
    phase.margins(x=0)
    phase.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)

    locked = _longest_run(run.states == ClockState.LOCKED)
    for name, deviation, scale, label in (
        ("adev", adev, 1, "ADEV"),
        ("tdev", tdev, 1e9, "TDEV (ns)"),
    ):
        axes[name].set(xlabel="Averaging time (s), while locked", ylabel=label)
        if locked.stop - locked.start < _FEWEST_SECONDS:
            axes[name].text(0.5, 0.5, "never locked for long enough", ha="center")
            continue
        taus = octaves(locked.stop - locked.start)
        for errors_ns, colour in (bridged(gnss_error_ns), "0.6"), (run.error_ns, "C0"):
            values = [scale * deviation(1e-9 * errors_ns[locked], tau) for tau in taus]
            axes[name].loglog(taus, values, "o-", color=colour, markersize=3)
    for each in axes.values():
        each.grid(alpha=0.3)
    save_figure(figure, path)


def _longest_run(flags: NDArray[np.bool_]) -> slice:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return slice(*max(edges, key=lambda edge: edge[1] - edge[0], default=(0, 0)))
