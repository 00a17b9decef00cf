"""Pictures of the tables, and of a model's scores."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmode_host.asf.model.fitted import CONFIDENCE, AsfModel, Method
from rmode_host.asf.model.tables import Factor, Table
from rmode_host.files.outputs import save_figure

_AXES = {
    Factor.TEMPERATURE: "Air temperature (°C)",
    Factor.WIND_SPEED: "Wind speed (m/s)",
    Factor.WIND_DIRECTION: "Wind from",
    Factor.CONDITION: "Weather",
}
_MOST_BOXES_OF_WORDS = 20
_UNITS_S = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


def save_tables_plot(tables: Sequence[Table], title: str, path: Path) -> None:
    """A box for each class: the median, the middle half, and the middle 95 %."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle(f"{title}\nMedian, middle half and middle 95 %", parse_math=False)
    for axes, table in zip(figure.subplots(2, 2, sharey=True).flat, tables, strict=True):
        axes.set(xlabel=_AXES[table.factor], ylabel="ASF (m)")
        axes.grid(axis="y", alpha=0.3)
        if table.rows:
            _draw_boxes(axes, table)
        else:
            axes.set_xticks([])
            axes.text(0.5, 0.5, "Not observed", ha="center", transform=axes.transAxes)
    save_figure(figure, path)


def save_scores_plot(model: AsfModel, title: str, path: Path) -> None:
    """Each method's error against the length of an outage, and how the intervals held."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(f"{title}\nScored on later days than were fitted", parse_math=False)
    errors, covered = figure.subplots(1, 2, sharex=True)
    ages_s = [horizon.age_s for horizon in model.horizons]
    for method in Method:
        scores = [horizon.scores.get(method) for horizon in model.horizons]
        if any(scores):
            rms_m = [score.rms_m if score else math.nan for score in scores]
            errors.plot(ages_s, rms_m, ".-", label=method.value)
    chosen = [horizon.scores[horizon.chosen] for horizon in model.horizons]
    errors.plot(ages_s, [score.rms_m for score in chosen], "ko", mfc="none", ms=9, label="chosen")
    errors.set(ylabel="Error (m rms)", ylim=(0, None), xscale="log")
    covered.plot(ages_s, [score.covered_pct for score in chosen], "ko", label="chosen method")
    covered.axhline(100 * CONFIDENCE, color="0.5", linestyle="--", label="claimed")
    lowest_pct = min(80, *(each.covered_pct or 100 for each in chosen))
    covered.set(ylabel="Errors within the interval (%)", ylim=(lowest_pct - 1, 101))
    for axes in (errors, covered):
        axes.set_xticks(ages_s, map(_spelt, ages_s), rotation=90)
        axes.minorticks_off()
        axes.set_xlabel("Age of the last measurement")
        axes.grid(alpha=0.3)
        axes.legend()
    save_figure(figure, path)


def _draw_boxes(axes: Axes, table: Table) -> None:
    rows = table.rows
    in_words = table.factor in (Factor.WIND_DIRECTION, Factor.CONDITION)
    if in_words and len(rows) > _MOST_BOXES_OF_WORDS:
        rows = sorted(rows, key=lambda row: -row.measurements)[:_MOST_BOXES_OF_WORDS]
    places = range(len(rows)) if in_words else [int(row.label) for row in rows]
    keys = "whislo", "q1", "med", "q3", "whishi"
    boxes = [dict(zip(keys, row.quantiles_m, strict=True)) for row in rows]
    axes.bxp(boxes, places, widths=0.6, showfliers=False, showcaps=False, manage_ticks=False)
    if in_words:
        labels = [row.label[:20] for row in rows]
        axes.set_xticks(places, labels, rotation=90 * (len(rows) > 4), parse_math=False)


def _spelt(age_s: int) -> str:
    return next(f"{age_s // size} {unit}" for unit, size in _UNITS_S.items() if not age_s % size)
