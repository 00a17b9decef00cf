"""The scatter against the Cramér-Rao bound, and the reported sigma against the scatter."""

import itertools
import math
from collections.abc import Iterator

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S, Discriminator
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, Trial, rms, run_trials
from rmode_sim.channel import delay_bound_m

_LOCKING_SECONDS = 2
_CASES = (
    *itertools.product([Discriminator.NARROW], (60, 72, 85), BANDS_HZ),
    (Discriminator.PAPER, 85, 200e3),
)


def measure(options: BenchOptions) -> Iterator[Figure]:
    trials = [
        Trial(
            options.seconds + _LOCKING_SECONDS,
            options.seed * len(_CASES) + number,
            cn0_dbhz=cn0_dbhz,
            bandwidth_hz=bandwidth_hz,
            discriminator=discriminator,
        )
        for number, (discriminator, cn0_dbhz, bandwidth_hz) in enumerate(_CASES)
    ]
    sigmas = []
    for outcome in run_trials("Scatter", trials, options):
        trial, errors_m = outcome.trial, outcome.errors_m
        name = f"{trial.discriminator.name.lower()}, {trial.cn0_dbhz} dB-Hz"
        name += f", {trial.bandwidth_hz / 1000:g} kHz"
        # About the truth, so a bias counts. A receiver that passes over many seconds has none.
        scatter_m = rms(errors_m.values()) if len(errors_m) > 0.9 * options.seconds else math.nan
        bound_m = delay_bound_m(trial.cn0_dbhz, trial.bandwidth_hz)
        yield Figure(
            f"scatter, {name}",
            scatter_m / bound_m,
            "x bound",
            Target(most=1.2) if trial.discriminator == Discriminator.NARROW else None,
            f"{scatter_m:.3f} m against {bound_m:.3f} m, in {len(errors_m)} valid s"
            f" of {trial.seconds} (±{100 / math.sqrt(2 * options.seconds):.0f} %)",
        )
        sigma_ns = rms(each.sigma_ns for each in outcome.seconds if each.sigma_ns is not None)
        sigma_m = 1e-9 * sigma_ns * SPEED_OF_LIGHT_M_S
        sigmas.append(
            Figure(
                f"reported sigma, {name}",
                sigma_m / scatter_m,
                "x scatter",
                Target(0.75, 1.25),
                f"{sigma_m:.3f} m",
            )
        )
    yield from sigmas
