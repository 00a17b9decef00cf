"""The harbour's echoes for five seeds: VDES against its targets, and AIS for comparison."""

from collections.abc import Iterator

from rmode_host.navigation import Status, nmea_sentences
from rmode_sim.bench.figures import BenchOptions, Figure
from rmode_sim.bench.trial.outcomes import (
    Outcome,
    accuracy,
    budget,
    outcomes_of,
    run_seeds,
    validity,
)
from rmode_sim.trial import Mode, PpsRecord, Scenario, ShipLog, plots, read_scenario, run_trial

_LEAST_VALID_PCT = {"VDES": 95, "AIS": None}
_SHIPS = "moored", "under way"
_TOLD = {"velocity_walk_m_s", "speed_walk_m_s"}


def measure(options: BenchOptions) -> Iterator[Figure]:
    for signal, ships in run_seeds(_run, list(_LEAST_VALID_PCT), options).items():
        for ship, seeds, heedless in zip(_SHIPS, ships, ships[len(_SHIPS) :], strict=False):
            name = f"{signal}, {ship}"
            yield from validity(name, seeds, _LEAST_VALID_PCT[signal])
            yield from accuracy(f"{name}, valid", seeds, most_m=None)
            yield from accuracy(f"{name}, valid or not", heedless, most_m=None)
            yield from budget(name, heedless)


def _run(signal: str, seed: int, options: BenchOptions, record: PpsRecord | None) -> list[Outcome]:
    harbour = read_scenario("harbour")
    scenario = harbour if signal == "VDES" else _on_ais(harbour)
    trial = run_trial(scenario, seed, record=record, modes=[Mode.FILTERED], quiet=True)
    outcomes = outcomes_of(trial)
    if options.plots and (signal, seed) == ("VDES", options.seed):
        figure = plots.history_figure(trial.world, outcomes[-1].scores)
        figure.savefig(options.plots / "trial-harbour.png", dpi=90)
    return outcomes + outcomes_of(trial._replace(ships=list(map(_heedless, trial.ships))))


def _heedless(log: ShipLog) -> ShipLog:
    """As if every position had been sent, whatever its status and bound."""
    fixes = (fix._replace(status=Status.OK, alert=False) for fix in log.fixes[Mode.FILTERED])
    return log._replace(nmea={Mode.FILTERED: "".join(map(nmea_sentences, fixes))})


def _on_ais(harbour: Scenario) -> Scenario:
    """With the bursts of xinghai-bay, and the settings that suit them there."""
    bay = read_scenario("xinghai-bay")
    ships = tuple(
        ship.model_copy(update=like.model_dump(include=_TOLD))
        for ship, like in zip(harbour.ship, bay.ship, strict=True)
    )
    signal = bay.signal.model_copy(update={"cn0_at": harbour.signal.cn0_at})
    return harbour.model_copy(update={"signal": signal, "monitor": bay.monitor, "ship": ships})
