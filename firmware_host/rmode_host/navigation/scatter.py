"""The papers' picture of accuracy: each fix's error, about the true position."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rmode_host.geodesy import Floats
from rmode_host.navigation.accuracy import accuracy_of

_MAX_POINTS = 20_000


def draw_scatter(axes: Axes, errors_m: Floats) -> None:
    """`errors_m` is as `Truth.errors_m` gives it."""
    axes.set(xlabel="East error (m)", ylabel="North error (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)
    if not (score := accuracy_of(errors_m)):
        return
    known = errors_m[np.isfinite(errors_m).all(-1)]
    shown = known[:: 1 + len(known) // _MAX_POINTS]
    axes.plot(
        *shown.T,
        ".",
        markersize=3 + 4 * (len(shown) < 200),
        alpha=0.5,
        label=f"{score.fixes:,} fixes",
    )
    axes.plot(0, 0, "k+", markersize=12, label="truth")
    axes.plot(score.mean_east_m, score.mean_north_m, "*", color="C3", markersize=10, label="mean")
    for name, radius_m, style in (("95 %", score.p95_m, "-"), ("2DRMS", score.two_drms_m, ":")):
        label = f"{name}: {radius_m:,.{0 if radius_m >= 100 else 2}f} m"
        axes.add_patch(Circle((0, 0), radius_m, fill=False, color="0.2", ls=style, label=label))


def save_scatter(errors_m: Floats, path: Path, title: str = "Position error") -> None:
    figure = Figure(figsize=(6, 6.4), layout="constrained")
    axes = figure.subplots()
    draw_scatter(axes, errors_m)
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
