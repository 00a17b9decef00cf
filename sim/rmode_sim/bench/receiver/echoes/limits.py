"""What the first path's fit misses: close echoes, a narrow band, weakness, a drifted filter."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Plot
from numpy.typing import NDArray

from rmode_sim.bench.figures import BenchOptions, Figure
from rmode_sim.bench.receiver.echoes.cases import COVERED_SIGMAS, QuickReceiver, Scores
from rmode_sim.bench.receiver.runs import Trial
from rmode_sim.channel import Echo, IfFilter
from rmode_sim.progress import progress

_DELAYS_US = np.geomspace(0.1, 100, 19)
_LEVELS_DB = np.arange(-40, -5, 4.25)
_DRIFTS = np.array([-1, -0.5, -0.2, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
_FILTER = IfFilter(poles=5)


class _Map(NamedTuple):
    name: str
    missed_m: NDArray[np.float64]
    """For each level and delay, the largest error of a valid second beyond five sigmas, or 0."""
    valid_percent: NDArray[np.float64]


def measure(options: BenchOptions) -> Iterator[Figure]:
    usual = Trial(max(2, options.seconds // 25), options.seed, cn0_dbhz=85, if_filter=_FILTER)
    settings = {
        "85 dB-Hz, 200 kHz": usual,
        "85 dB-Hz, 25 kHz": replace(usual, bandwidth_hz=25e3),
        "60 dB-Hz, 200 kHz": replace(usual, cn0_dbhz=60),
    }
    maps = [_map(name, trial) for name, trial in settings.items()]
    for name, missed_m, _ in maps:
        level, delay = np.unravel_index(missed_m.argmax(), missed_m.shape)
        case = f"{name}; {_DELAYS_US[delay]:.2f} us, {_LEVELS_DB[level]:.0f} dB"
        yield Figure("largest error beyond 5 sigma", float(missed_m.max()), "m", None, case)
        latest_us = _DELAYS_US[missed_m.any(axis=0)].max(initial=0)
        yield Figure("latest echo that gives one", float(latest_us), "us", None, name)

    receiver, longer = QuickReceiver(usual), replace(usual, seconds=options.seconds // 5 + 1)
    for speed_m_s in 0.05, 0.3:
        fading = Echo(1000, -40, speed_m_s=speed_m_s)
        corner = receiver.score(replace(usual, seconds=5 * options.seconds, echoes=(fading,)))
        case = f"1 us, -40 dB, {speed_m_s} m/s; {len(corner)} s, rms {corner.rms_m:.1f} m"
        yield Figure("within 5 sigma or not valid", corner.safe_percent, "%", None, case)
    for offset_hz in -500, 500:
        moved = replace(_FILTER, off_centre=-offset_hz / usual.bandwidth_hz)
        each = receiver.score(replace(longer, offset_hz=offset_hz, if_filter=moved))
        case = f"{each.valid_percent:.0f} % valid, {each.echo_percent:.0f} % with an echo"
        yield Figure(f"rms error, the carrier {offset_hz:+} Hz off", each.rms_m, "m", None, case)
    drifts = {
        "width": [replace(longer, bandwidth_hz=2e3 * (100 + by)) for by in _DRIFTS],
        "centre": [
            replace(longer, if_filter=replace(_FILTER, off_centre=by / 100)) for by in _DRIFTS
        ],
    }
    drifted = {what: list(map(receiver.score, trials)) for what, trials in drifts.items()}
    for what, scores in drifted.items():
        for end in 0, -1:
            each = scores[end]
            case = f"{each.valid_percent:.0f} % valid; tracked {np.nanmean(each.tracked_m):+.1f} m"
            yield Figure(
                f"rms error, the filter's {what} {_DRIFTS[end]:+g} %", each.rms_m, "m", None, case
            )
    if options.plots:
        _plot(maps, drifted, options.plots / "echo-limits.png")


def _map(name: str, trial: Trial) -> _Map:
    """Echoes in phase and against it, which pull hardest."""
    receiver = QuickReceiver(replace(trial, cn0_dbhz=85))
    missed_m, valid = np.zeros((2, len(_LEVELS_DB), len(_DELAYS_US)))
    with progress(name, missed_m.size, "cases") as advance:
        for number, place in enumerate(np.ndindex(missed_m.shape)):
            level_db, delay_us = _LEVELS_DB.item(place[0]), _DELAYS_US.item(place[1])
            echoes = (Echo(1000 * delay_us, level_db, turn) for turn in (0, 0.5))
            scores = Scores.joined(
                receiver.score(replace(trial, seed=trial.seed + number, echoes=(echo,)))
                for echo in echoes
            )
            sizes_m = np.abs(scores.errors_m)
            missed_m[place] = sizes_m[sizes_m > COVERED_SIGMAS * scores.sigmas_m].max(initial=0)
            valid[place] = scores.valid_percent
            advance(1)
    return _Map(name, missed_m, valid)


def _plot(maps: list[_Map], drifted: dict[str, list[Scores]], path: Path) -> None:
    figure = Plot(figsize=(10, 7), layout="constrained")
    figure.suptitle("What the fit misses behind a five-pole filter, simulated")
    *panels, last = figure.subplots(2, 2).flat
    grid_us, grid_db = np.meshgrid(_DELAYS_US, _LEVELS_DB)
    for axes, (name, missed_m, valid) in zip(panels, maps, strict=True):
        wrong, refused = missed_m > 0, valid < 50
        axes.scatter(
            grid_us[~wrong & ~refused], grid_db[~wrong & ~refused], 6, "0.6", label="within 5σ"
        )
        axes.scatter(
            grid_us[refused & ~wrong],
            grid_db[refused & ~wrong],
            25,
            "C0",
            "x",
            label="mostly not valid",
        )
        dots = axes.scatter(
            grid_us[wrong], grid_db[wrong], 110, missed_m[wrong], "s", "YlOrRd", "log", 0.5, 1000
        )
        axes.set(title=name, xscale="log", xlabel="Echo's delay (µs)", ylabel="Echo's level (dB)")
    figure.colorbar(dots, ax=panels[1], label="Largest valid error beyond 5σ (m)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower left", ncols=2, frameon=False
    )
    for colour, (what, scores) in zip(("C0", "C1"), drifted.items(), strict=True):
        tracked_m = [np.mean(each.tracked_m) for each in scores]
        first_m = [
            each.errors_m[each.valid].mean() if each.valid_percent > 50 else np.nan
            for each in scores
        ]
        last.plot(_DRIFTS, tracked_m, ":", color=colour, label=f"{what}: tracked")
        last.plot(_DRIFTS, first_m, "o", color=colour, label=f"{what}: first path, if mostly valid")
    last.set(
        title="A drifted filter, with no echo",
        xlabel="Drift (% of the bandwidth)",
        ylabel="Mean error (m)",
        xticks=np.linspace(-1, 1, 5),
    )
    last.legend(fontsize="small")
    last.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
