"""The disciplining loop's RTL, on a record of a real GNSS PPS."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.clock_plan import ClockState
from rmode_host.geodesy import METRES_PER_NS
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.clock import ClockRun, OscillatorModel, Scenario, adev, run_clock
from rmode_sim.clock.plot import save_plot
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.engine import Engine
from rmode_sim.progress import progress

_JUST_LOCKED_S, _SETTLED_S = 1200, 20_000
_HOUR_S, _DAY_S = 3600, 86_400
_STARTS = 20
_IN_A_ROW = 10


def measure(options: BenchOptions) -> Iterator[Figure]:
    gnss_ns = None if options.pps_record is None else 1e9 * read_pps_record(options.pps_record)
    if gnss_ns is None or len(gnss_ns) < _SETTLED_S + 2 * _DAY_S:
        yield Figure("not measured", np.nan, "", None, "needs --pps-record, of 54 h or more")
        return
    scenario = Scenario(gnss_ns, seed=options.seed)
    yield from _start_up(scenario)
    yield from _tracking(scenario, options)
    yield from _holdover(scenario)
    yield _early_holdover(scenario)
    yield from _faults(replace(scenario, gnss_error_ns=gnss_ns[: _SETTLED_S + 4000]))


def _start_up(scenario: Scenario) -> Iterator[Figure]:
    near_s, locked_s = [], []
    for n, start_ns in enumerate([0, 5e8, -5e8, 370, *[None] * (_STARTS - 4)]):
        gnss_ns = scenario.gnss_error_ns[n * 5000 :][:2400]
        run = run_clock(Scenario(gnss_ns, start_error_ns=start_ns, seed=scenario.seed + n))
        near_s.append(_from_when(np.abs(run.error_ns - gnss_ns) < 100))
        locked_s.append(_from_when(run.states == ClockState.LOCKED))
    case = f"the slowest of {_STARTS} starting phases"
    yield Figure("within 100 ns of GNSS after", max(near_s), "s", Target(most=60), case)
    yield Figure("locked after", max(locked_s) / 60, "min", Target(most=30), case)


def _tracking(scenario: Scenario, options: BenchOptions) -> Iterator[Figure]:
    seconds = len(scenario.gnss_error_ns)
    with progress("Clock", seconds) as advance:
        start_s = time.process_time()
        run = run_clock(scenario, advance=advance)
        speed = seconds / (time.process_time() - start_s)
    if options.plots:
        save_plot(run, scenario.gnss_error_ns, options.plots / "clock.png")
    against_ns = (run.error_ns - scenario.gnss_error_ns)[_SETTLED_S:]
    case = f"after {_SETTLED_S} s"
    yield Figure("against the GNSS PPS, rms", _rms(against_ns), "ns", Target(most=8), case)
    yield Figure("against the GNSS PPS, mean", against_ns.mean(), "ns", Target(-1, 1), case)
    yield Figure("against the reference, rms", run.error_ns[_SETTLED_S:].std(), "ns", None, case)
    locked = run.error_ns[_from_when(run.states == ClockState.LOCKED) :]
    for name, stretch in ("from lock on", locked), ("the first 1000 s of lock", locked[:1000]):
        yield Figure("ADEV at 1 s", 1e11 * adev(1e-9 * stretch, 1), "1e-11", Target(most=3), name)
    yield Figure("against real time", speed, "x", Target(least=5000), f"{seconds / 3600:.0f} h")


def _holdover(scenario: Scenario) -> Iterator[Figure]:
    """Outages lie far apart within a run, and further runs fill the gaps between them."""
    flickering = replace(scenario, oscillator=OscillatorModel(flicker_floor=1e-12))
    drifts_ns, against_ns = _outages(scenario, _HOUR_S, every_s=40_000, runs=20)
    case = f"95 % of {len(drifts_ns)} outages"
    yield Figure("1 h of holdover, drift", _p95(drifts_ns), "ns", Target(most=20), case)
    yield Figure("1 h of holdover, off the returning GNSS", _p95(against_ns), "ns", None, case)
    for each, note in (scenario, ""), (flickering, ", flicker floor 1e-12"):
        drifts_ns, _ = _outages(each, _DAY_S, every_s=130_000, runs=10)
        case = f"95 % of {len(drifts_ns)} outages{note}"
        yield Figure("24 h of holdover, drift", METRES_PER_NS * _p95(drifts_ns), "m", None, case)


def _early_holdover(scenario: Scenario) -> Figure:
    drifts_ns = []
    for n in range(_STARTS):
        gnss_ns = scenario.gnss_error_ns[n * 5000 :][: _JUST_LOCKED_S + _HOUR_S]
        early = Scenario(gnss_ns, outages=[(_JUST_LOCKED_S, len(gnss_ns))], seed=scenario.seed + n)
        error_ns = run_clock(early, Engine.MODEL).error_ns
        drifts_ns.append(error_ns[-1] - error_ns[_JUST_LOCKED_S])
    case = f"{_STARTS} outages that begin {_JUST_LOCKED_S} s after the start"
    return Figure(
        "1 h of holdover just after lock, rms", _rms(np.array(drifts_ns)), "ns", None, case
    )


def _outages(
    scenario: Scenario, length_s: int, every_s: int, runs: int
) -> tuple[list[float], list[float]]:
    """For each outage, our PPS's largest drift on the reference, and its last error on GNSS."""
    drifts_ns, against_ns = [], []
    with progress("Holdover", runs, "runs") as advance:
        for n in range(runs):
            first_s = _SETTLED_S + n * (every_s - length_s) // runs
            starts = range(first_s, len(scenario.gnss_error_ns) - length_s, every_s)
            outages = [(start, start + length_s) for start in starts]
            gnss_ns = scenario.gnss_error_ns[: outages[-1][1] + 1]
            each = replace(scenario, gnss_error_ns=gnss_ns, outages=outages, seed=scenario.seed + n)
            error_ns = run_clock(each, Engine.MODEL).error_ns
            for start, end in outages:
                drifts_ns.append(np.abs(error_ns[start : end + 1] - error_ns[start]).max())
                against_ns.append(abs(error_ns[end] - gnss_ns[end]))
            advance(1)
    return drifts_ns, against_ns


def _faults(scenario: Scenario) -> Iterator[Figure]:
    clean, during = run_clock(scenario), slice(_SETTLED_S, _SETTLED_S + _IN_A_ROW)
    wild_ns = np.random.default_rng(scenario.seed).uniform(-4e8, 4e8, _IN_A_ROW)
    faults = {
        "missing": _shifted(scenario, during, np.nan),
        "doubled": replace(scenario, extra_pulses=dict(enumerate(np.abs(wild_ns), _SETTLED_S))),
        "wild, anywhere": _shifted(scenario, during, wild_ns),
        "wild, all 1 us late": _shifted(scenario, during, 1000),
        "wild, all 45 ns late": _shifted(scenario, during, 45),
    }
    for name, faulty in faults.items():
        moved_ns = np.abs(run_clock(faulty).error_ns - clean.error_ns).max()
        yield Figure("disturbance", moved_ns, "ns", Target(most=1), f"{_IN_A_ROW} pulses {name}")

    flagged_s, relocked_s = [], []
    steps_ns = (100, -1000, 3e8)
    for step_ns in steps_ns:
        run = run_clock(stepped := _shifted(scenario, slice(_SETTLED_S, None), step_ns))
        flagged_s.append(_first_flag(run) - _SETTLED_S)
        near = np.abs(run.error_ns - stepped.gnss_error_ns) < 50
        relocked_s.append(_from_when(near & (run.states == ClockState.LOCKED)) - _SETTLED_S)
    case = "the slowest of 100 ns, -1 us and 0.3 s"
    yield Figure("a lasting step is flagged after", np.max(flagged_s), "s", Target(most=60), case)
    yield Figure("and locked to after", max(relocked_s) / 60, "min", Target(most=30), case)


def _shifted(scenario: Scenario, during: slice, by_ns: float | NDArray[np.float64]) -> Scenario:
    gnss_ns = scenario.gnss_error_ns.copy()
    gnss_ns[during] += by_ns
    return replace(scenario, gnss_error_ns=gnss_ns)


def _first_flag(run: ClockRun) -> float:
    seconds = range(_SETTLED_S, len(run.error_ns))
    return next((second for second in seconds if run.report(second).flags.gnss_stepped), np.nan)


def _from_when(holds: NDArray[np.bool_]) -> int:
    """The second from which it holds to the end."""
    return int(np.flatnonzero(~holds).max(initial=-1)) + 1


def _rms(values: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _p95(values: list[float]) -> float:
    return float(np.percentile(values, 95))
