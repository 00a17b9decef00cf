"""A trial as one HTML page, which needs no other file and runs no script."""

import base64
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from rmode_sim.engine import Engine
from rmode_sim.trial import plots
from rmode_sim.trial.budget import error_budget
from rmode_sim.trial.chain import ShipLog, Trial
from rmode_sim.trial.scenario import Jump
from rmode_sim.trial.scoring import ALERT_LIMIT_M, GOOD_HDOP, Score, response_to
from rmode_sim.trial.ship import Mode

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2530; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #c8d0d8 }
img { width: 100%; height: auto }
div { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #dde3e9; text-align: left }
th { vertical-align: bottom }
td { white-space: nowrap }
.number { text-align: right }
.note { color: #55616e; font-size: .9rem }
.simulated { background: #fff3cd; padding: .5rem .8rem; border-left: 4px solid #c99700 }
@media (max-width: 40rem) {
  table { font-size: .7rem }
  th, td { padding: .25rem .15rem; white-space: normal }
}
"""
_WANG_2017 = "Wang, Zhang and Sun, Sensors 17(4):736, 2017"
_WANG_2018 = "Wang, Zhang and Sun, Sensors 18, 2018"
_FIELD = (
    (_WANG_2017, "At anchor, by the measured ASF", "9.098"),
    (_WANG_2018, "The same, refined by a sea model", "7.259"),
    (_WANG_2017, "Under way, in earlier work", "9.851"),
)
_ENGINES = {
    Engine.MODEL: "the models: ranging bursts at baseband, and the BPSK receivers by their scatter",
    Engine.RTL: "the compiled gateware: clock loops, beacons, and all receivers but two-way ones",
}


def report_html(trial: Trial, scores: Sequence[Mapping[Mode, Score]]) -> str:
    """`scores` has every mode of each of the trial's ships."""
    title = escape(trial.world.scenario.title)
    ships = list(zip(trial.ships, scores, strict=True))
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>{title}: a simulated trial</title>',
        f"<style>{_STYLE}</style><h1>{title}</h1>",
        '<p class="simulated"><b>Simulated.</b> None of our figures comes from a radio.</p>',
        f"<p>{escape(_conditions(trial))}</p>",
        *_results(ships),
        *_jumps(trial, ships),
        "<h2>Tracks</h2>",
        _image(plots.track_figure(trial.world, scores), "The stations, tracks and fixes"),
        *(part for log, by_mode in ships for part in _ship(trial, log, by_mode)),
    ]
    return "\n".join(parts) + "\n</html>\n"


def _conditions(trial: Trial) -> str:
    scenario = trial.world.scenario
    signal, seconds = scenario.signal, scenario.duration_s
    length = f"{seconds / 60:g} min" if seconds % 60 == 0 else f"{seconds} s"
    gnss = f"from {trial.pps_record}" if trial.pps_record else "modelled"
    outages = "".join(
        f" {fault.kind.partition('-')[0].upper()} is out from {fault.from_s} s"
        + (f" to {fault.to_s} s." if fault.to_s < scenario.end_s else " on.")
        for fault in scenario.fault
        if not isinstance(fault, Jump) and fault.from_s < scenario.end_s
    )
    burst = f"{signal.burst_slots}-slot {signal.waveform.upper()} burst"
    level = " at one place, and elsewhere as the path's loss gives" * bool(signal.cn0_at)
    echoes = f" Reflectors give each burst {len(scenario.reflector)} echoes."
    path = scenario.asf_station
    method = "two-way" + ", with time transfer" * path.time_transfer if path.two_way else "one-way"
    return (
        f"{len(scenario.station)} stations each send a {burst} every {signal.interval_s:g} s, heard"
        f" at {signal.cn0_dbhz:g} dB-Hz{level}.{echoes if scenario.reflector else ''}"
        f" ASF is measured {method}. Scoring begins after"
        f" {scenario.settle_s} s and lasts {length}. Message 8 went out {len(trial.on_air)}"
        f" times. GNSS wander is {gnss}.{outages} Seed {trial.world.seed}, on"
        f" {_ENGINES[trial.engine]}."
    )


def _results(ships: Sequence[tuple[ShipLog, Mapping[Mode, Score]]]) -> Iterator[str]:
    rows, beside = [], []
    for log, by_mode in ships:
        for mode, score in by_mode.items():
            whole, good = score.accuracy(), score.accuracy(score.hdop < GOOD_HDOP)
            sizes_m = (good and good.p95_m, whole and whole.p95_m, whole and whole.max_m)
            counts = f"{score.availability_pct:.1f}", str(score.misleading)
            rows.append((log.ship.name, plots.MODE_TITLES[mode], *map(_tenths, sizes_m), *counts))
            if good and mode != Mode.UNCORRECTED:
                case = f"{log.ship.name}, {plots.MODE_TITLES[mode].lower()}"
                beside.append(("This trial, simulated", case, _tenths(good.two_drms_m)))
    yield "<h2>Results</h2>"
    headings = (
        *("Ship", "Fixes", f"95 %, HDOP under {GOOD_HDOP:g} (m)", "95 % of all (m)"),
        *("Worst (m)", "Valid (%)", "Beyond their bound"),
    )
    yield _table(headings, rows, words=2)
    yield (
        '<p class="note">Horizontal error of the fixes as read back from each ship\'s NMEA. An'
        " unfiltered fix is for the start of a round of bursts, and is known only at its end. A"
        " filtered one is for the present, so under way it has to predict.</p>"
    )
    yield "<h3>Beside the papers' field trials in Xinghai Bay</h3>"
    field = [(f"Field: {source}", case, size) for source, case, size in _FIELD]
    yield _table(("Source", "Case", "2σ (m)"), [*field, *beside], words=2)
    yield (
        f'<p class="note">Ours is twice the rms distance from the truth, where HDOP is under'
        f" {GOOD_HDOP:g}. A real sea and real radios have errors that the scenario lacks.</p>"
    )


def _jumps(trial: Trial, ships: Sequence[tuple[ShipLog, Mapping[Mode, Score]]]) -> Iterator[str]:
    rows = [
        (
            f"{jump.station}, by {jump.size_m:g} m at {jump.from_s} s",
            log.ship.name,
            *map(_tenths, response_to(jump, log, by_mode[Mode.FILTERED])),
        )
        for jump in trial.world.scenario.jumps
        for log, by_mode in ships
    ]
    if rows:
        yield "<h3>When a station jumps</h3>"
        headings = "Jump", "Ship", "Warned after (s)", "Corrected after (s)", "Worst valid fix (m)"
        yield _table((*headings, f"Over {ALERT_LIMIT_M} m until (s)"), rows, words=2)
        yield '<p class="note">Filtered fixes, for two minutes. A dash means that none came.</p>'


def _ship(trial: Trial, log: ShipLog, scores: Mapping[Mode, Score]) -> Iterator[str]:
    yield f"<h2>{escape(log.ship.name)}</h2><h3>Error about the true position</h3>"
    yield _image(plots.scatter_figure(scores), "East and north errors, with the 10 m circle")
    yield "<h3>Error over time</h3>"
    yield _image(plots.history_figure(trial.world, scores), "Error and its bound over time")
    if not scores[Mode.FILTERED].protected:
        yield '<p class="note">Three stations give no protection level.</p>'
    terms = error_budget(trial.world, log, scores[Mode.FILTERED])
    yield "<h3>Error budget</h3>"
    described = "; ".join(f"{term.cause}: {_tenths(term.position_m)} m" for term in terms)
    yield _image(plots.budget_figure(terms), described)
    yield (
        '<p class="note">Each cause\'s part of the ranges, taken through the geometry. What'
        " corrections leave and one of the two noise terms add in squares, roughly, to the rms"
        " error.</p>"
    )


def _tenths(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.1f}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int) -> str:
    """The columns after the first `words` hold numbers."""

    def line(tag: str, cells: Sequence[str]) -> str:
        starts = [f"<{tag}>"] * words + [f'<{tag} class="number">'] * (len(cells) - words)
        pairs = zip(starts, cells, strict=True)
        return "<tr>" + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in pairs) + "</tr>"

    lines = [line("th", headings), *(line("td", row) for row in rows)]
    return "<div><table>" + "\n".join(lines) + "</table></div>"


def _image(figure: Figure, described: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(described)}" src="data:image/png;base64,{data}">'
