"""A remote on the hub's time for a month with no GNSS, through the loop's bit-exact model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.clock_plan import ClockState
from rmode_host.utc import SECONDS_PER_DAY
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.two_way.scene import NOISE_NS, NS_PER_M, rms
from rmode_sim.clock import OscillatorModel
from rmode_sim.clock.transfer import Transfer, run_transfer
from rmode_sim.engine import Engine
from rmode_sim.progress import progress

_FULL_DAYS = 30
_PER_KELVIN = 1e-11
"""Assumed: about twice the mean slope of a cheap rubidium over its range of temperature."""
_SWING_K = 2
_HOUR_S = 3600


def measure(options: BenchOptions) -> Iterator[Figure]:
    seconds = max(_FULL_DAYS * SECONDS_PER_DAY * options.seconds // BenchOptions.seconds, 40_000)
    scenario = _scenario(seconds, options.seed)
    with progress("Time transfer", seconds) as advance:
        run = run_transfer(scenario, advance=advance)
    first = int(np.argmax(run.states == ClockState.TRANSFER))
    error_ns, case = (
        (run.error_ns - scenario.hub_error_ns)[first:],
        f"{seconds / SECONDS_PER_DAY:.1f} days",
    )
    yield Figure("in transfer after", first / _HOUR_S, "h", None, "from 2 us and 4e-10 apart")
    yield Figure("remote against hub, rms", rms(error_ns), "ns", Target(most=1), case)
    yield Figure("and at worst", np.abs(error_ns).max(), "ns", None, case)
    yield Figure("the hub's own drift", np.ptp(scenario.hub_error_ns) / 1000, "us", None, case)
    asf_ns = run.asf_error_ns[~np.isnan(run.asf_error_ns)]
    yield Figure("one second's ASF meanwhile, rms", rms(asf_ns) / NS_PER_M, "m", None, case)

    cut = _scenario(30_000, options.seed, (25_000, 25_000 + _HOUR_S))
    model, rtl = (run_transfer(cut, engine) for engine in (Engine.MODEL, Engine.RTL))
    differing = np.count_nonzero((model.error_ns != rtl.error_ns) | (model.states != rtl.states))
    yield Figure("seconds in which the RTL differs", int(differing), "", Target(0, 0), "of 30,000")
    drift_ns = np.abs(rtl.error_ns - cut.hub_error_ns)[25_000:].max()
    yield Figure("an hour of holdover, drift", drift_ns, "ns", None, "one outage, and the return")


def _scenario(seconds: int, seed: int, *outages: tuple[int, int]) -> Transfer:
    """The two age in opposite directions, and one is warmest when the other is coldest."""
    rng = np.random.default_rng(seed)
    daily = _PER_KELVIN * _SWING_K * np.sin(2 * np.pi * np.arange(seconds) / SECONDS_PER_DAY)

    def frequencies(sign: int) -> NDArray[np.float64]:
        model = OscillatorModel(2e-11, sign * 5e-11, sign * 2e-10, flicker_floor=1e-12)
        return np.asarray(model.frequencies(seconds, rng) + sign * daily)

    gnss_ns = np.where(np.arange(seconds) < 3, 0, np.nan)
    hub_ns = 2000 - 1e9 * np.cumsum(frequencies(-1))
    return Transfer(hub_ns, frequencies(1), gnss_ns, noise_ns=NOISE_NS, outages=outages, seed=seed)
