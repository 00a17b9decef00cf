"""The pictures of a trial."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from rmode_sim.trial.budget import Stage, Term
from rmode_sim.trial.scenario import Jump
from rmode_sim.trial.scoring import GOOD_HDOP, Score, to_position
from rmode_sim.trial.ship import Mode
from rmode_sim.trial.world import World, site_of

MODE_TITLES = {
    Mode.UNCORRECTED: "Uncorrected",
    Mode.CORRECTED: "Corrected",
    Mode.FILTERED: "Corrected and filtered",
}
_COLOURS = {Mode.UNCORRECTED: "#c0562b", Mode.CORRECTED: "#c99700", Mode.FILTERED: "#1f6fb2"}
_STAGE_COLOURS = dict(zip(Stage, _COLOURS.values(), strict=True))
_CIRCLE_M = 10
_WIDTH_IN = 10


def track_figure(world: World, scores: Sequence[Mapping[Mode, Score]]) -> Figure:
    """`scores` are in the order of the scenario's ships."""
    figure = Figure(layout="constrained")
    axes, scenario = figure.subplots(), world.scenario
    for ship, by_mode in zip(scenario.ship, scores, strict=True):
        track = world.tracks[site_of(ship)]
        for mode, score in by_mode.items():
            fixes_km = (track.at(score.times_s) + score.errors) / 1000
            colour, title = _COLOURS[mode], MODE_TITLES[mode]
            axes.plot(fixes_km.real, fixes_km.imag, ".", markersize=2.5, color=colour, label=title)
        true_km = track.points[::10] / 1000
        axes.plot(true_km.real, true_km.imag, color="k", linewidth=0.4, label="True track")
        _name(axes, ship.name, true_km[0], above=not ship.route)
    path_km = []
    for site, marker in (*((each, "^") for each in scenario.station), (scenario.monitor, "s")):
        place_km = complex(world.chart.point(site.lat, site.lon)) / 1000
        axes.plot(place_km.real, place_km.imag, marker, color="0.2", markersize=8)
        _name(axes, site.name or "Monitor", place_km, above=True)
        if marker == "^" and site.name in (
            scenario.asf_station.transmitter,
            scenario.asf_station.remote,
        ):
            path_km.append(place_km)
    axes.plot(np.real(path_km), np.imag(path_km), ":", color="0.4", label="Measured ASF path")
    for reflector in scenario.reflector:
        place_km = complex(world.chart.point(reflector.lat, reflector.lon)) / 1000
        axes.plot(place_km.real, place_km.imag, "x", color="#8040a0", ms=7, label="Reflector")
    axes.margins(0.08, 0.15)
    axes.set(xlabel="East of the monitor (km)", ylabel="North of the monitor (km)", aspect="equal")
    shape = np.ptp(axes.get_ylim()) / np.ptp(axes.get_xlim())
    figure.set_size_inches(_WIDTH_IN, 1.3 + min(max(0.93 * _WIDTH_IN * shape, 2), 7))
    _shade_good_geometry(axes, world)
    _finish(figure, [axes])
    return figure


def _name(axes: Axes, name: str, place: complex, *, above: bool) -> None:
    axes.annotate(
        name,
        (place.real, place.imag),
        (0, 8 if above else -20),
        textcoords="offset points",
        horizontalalignment="center",
        parse_math=False,
    )


def _shade_good_geometry(axes: Axes, world: World) -> None:
    east_km, north_km = np.meshgrid(
        np.linspace(*axes.get_xlim(), 120), np.linspace(*axes.get_ylim(), 120)
    )
    gains = to_position(world, 1000 * (east_km + 1j * north_km).ravel())
    hdop = np.linalg.norm(gains, axis=-1).reshape(east_km.shape)
    axes.contourf(east_km, north_km, hdop, [0, GOOD_HDOP], colors=["#e3f0e3"], zorder=0)
    axes.fill([], [], color="#e3f0e3", label=f"HDOP under {GOOD_HDOP:g}")


def scatter_figure(scores: Mapping[Mode, Score]) -> Figure:
    """The corrected panels share a scale."""
    figure = Figure(figsize=(_WIDTH_IN, 4.3), layout="constrained")
    panels = figure.subplots(1, len(scores), squeeze=False)[0]
    corrected = [score for mode, score in scores.items() if mode != Mode.UNCORRECTED]
    for axes, (mode, score) in zip(panels, scores.items(), strict=True):
        good = score.hdop < GOOD_HDOP
        for where, colour in (~good, "0.65"), (good, _COLOURS[mode]):
            errors = score.errors[where]
            axes.plot(errors.real, errors.imag, ".", color=colour, markersize=3, alpha=0.6)
        if not good.all():
            axes.plot([], [], "o", color="0.65", label=f"HDOP of {GOOD_HDOP:g} or more")
        axes.add_patch(Circle((0, 0), _CIRCLE_M, fill=False, zorder=3))
        axes.plot([], [], "k", linewidth=1, label=f"{_CIRCLE_M} m from the truth")
        alike = [score] if mode == Mode.UNCORRECTED else corrected
        sizes_m = np.concatenate([np.abs(each.errors[each.valid]) for each in alike])
        reach_m = 1.1 * sizes_m.max(initial=_CIRCLE_M)
        axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
        axes.set(title=MODE_TITLES[mode], xlabel="East error (m)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("North error (m)")
    _finish(figure, list(panels))
    return figure


def history_figure(world: World, scores: Mapping[Mode, Score]) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, 1.7 * len(scores) + 1.2), layout="constrained")
    panels = figure.subplots(len(scores), squeeze=False, sharex=True)[:, 0]
    scenario = world.scenario
    unit, unit_s = ("min", 60) if scenario.end_s > 300 else ("s", 1)
    for axes, (mode, score) in zip(panels, scores.items(), strict=True):
        times, sizes_m = score.times_s / unit_s, np.abs(score.errors)
        bound = "Protection level" if score.protected else "Bound if no station is faulty"
        axes.plot(times, sizes_m, ".-", color=_COLOURS[mode], linewidth=0.5, markersize=1.5)
        if mode != Mode.UNCORRECTED:
            axes.plot(times, score.bound_m, color="0.3", linewidth=0.6, label=bound)
            if score.valid.any():
                # A doubted correction lifts the bound for a moment, far above the rest.
                usual_m = np.quantile(score.bound_m[score.valid], 0.98)
                axes.set_ylim(top=1.25 * max(usual_m, np.nanmax(sizes_m), _CIRCLE_M))
        axes.axhline(_CIRCLE_M, color="k", linestyle="--", linewidth=0.8, label=f"{_CIRCLE_M} m")
        if len(lost := times[~score.valid]):
            axes.plot(lost, 0 * lost, "|", color="#d00000", clip_on=False, label="No fix")
        for fault in (each for each in scenario.fault if each.from_s < scenario.end_s):
            span = fault.from_s / unit_s, min(fault.to_s, scenario.end_s) / unit_s
            if isinstance(fault, Jump):
                axes.axvline(span[0], color="#8040a0", linestyle=":", label="A station jumps")
            else:
                lacking = fault.kind.partition("-")[0].upper()
                colour = "#808080" if lacking == "GNSS" else "#40a040"
                axes.axvspan(*span, color=colour, alpha=0.12, label=f"{lacking} outage")
        axes.set_title(MODE_TITLES[mode], loc="left", fontsize=10)
        axes.set(ylabel="Error (m)", xlim=(scenario.settle_s / unit_s, scenario.end_s / unit_s))
        axes.set_ylim(bottom=0)
    panels[-1].set_xlabel(f"Time ({unit})")
    _finish(figure, list(panels))
    return figure


def budget_figure(terms: Sequence[Term]) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, 3.4), layout="constrained")
    axes = figure.subplots()
    for stage, colour in _STAGE_COLOURS.items():
        own = [term for term in terms if term.stage == stage]
        sizes_m = np.nan_to_num([term.position_m for term in own])
        bars = axes.barh([term.cause for term in own], sizes_m, color=colour, label=stage.value)
        labels = ["" if np.isnan(term.position_m) else f"{term.position_m:.1f}" for term in own]
        axes.bar_label(bars, labels, padding=3)
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.1)
    axes.set_xlabel("Position error (m rms; logarithmic above 1 m)")
    axes.invert_yaxis()
    _finish(figure, [axes])
    return figure


def _finish(figure: Figure, panels: Sequence[Axes]) -> None:
    """Mark it as simulated, and add a legend with one entry for each label and large markers."""
    figure.suptitle("Simulated", x=0.99, ha="right", fontsize=10, color="0.4")
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    legend = figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=7,
        frameon=False,
        columnspacing=1,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, Line2D):
            handle.set_markersize(8)
