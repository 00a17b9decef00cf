"""The filters and channels that the first path is tried on, and how its seconds are scored."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_host.echoes import CableRun, PathFinder
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.link import Measurement
from rmode_sim.bench.receiver.runs import Trial, rms
from rmode_sim.channel import Echo, IfFilter, Tone, first_path_bound_m
from rmode_sim.channel.quick import quick_seconds

FILTERS = {
    "ideal": None,
    "Butterworth": IfFilter(poles=5),
    "lopsided": IfFilter(poles=4, ripple_db=1, off_centre=0.08, tilt_db=2),
}
CABLE_SECONDS = 10
COVERED_SIGMAS = 5


def _echo(rng: Generator, least_us: float = 3, most_us: float = 100) -> Echo:
    """Delays are spread evenly in their logarithm, so that close ones are common."""
    delay_us = least_us * (most_us / least_us) ** rng.uniform()
    return Echo(1000 * delay_us, rng.uniform(-40, -6), rng.uniform())


def resolvable(rng: Generator) -> tuple[Echo, ...]:
    """One or two, 3 to 100 µs late and 3 µs apart."""
    first, second = _echo(rng), _echo(rng)
    apart = abs(first.delay_ns - second.delay_ns) >= 3000
    return (first, second) if apart and rng.uniform() < 0.7 else (first,)


def _with_tone(trial: Trial, rng: Generator) -> Trial:
    line = int(rng.integers(-2500, 2501))
    return replace(trial, tone=Tone(PERIODS_PER_SECOND * line, rng.uniform(-50, 0)))


def _with(echoes: Callable[[Generator], Iterable[Echo]]) -> Callable[[Trial, Generator], Trial]:
    return lambda trial, rng: replace(trial, echoes=tuple(echoes(rng)))


HARD = {
    "an echo 1 to 3 us late": _with(lambda rng: [_echo(rng, 1, 3)]),
    "a faint echo 1 us late": _with(
        lambda rng: [Echo(1000, rng.uniform(-50, -34), int(rng.integers(2)) / 2)]
    ),
    "a stronger echo": _with(lambda rng: [replace(_echo(rng, 1), gain_db=rng.uniform(0, 20))]),
    "a passing ship": _with(
        lambda rng: [replace(_echo(rng), speed_m_s=20 * rng.uniform(-1, 1) ** 3)]
    ),
    "five echoes": _with(lambda rng: [_echo(rng) for _ in range(5)]),
    "a tone on a code line": _with_tone,
}
"""Each adds a random case of its kind to a trial."""


def bound_m(trial: Trial) -> float:
    """Behind an ideal filter of the same width."""
    echoes = [
        (e.delay_ns, 10 ** (e.gain_db / 20) * 1j ** (4 * e.phase_cycles)) for e in trial.echoes
    ]
    return first_path_bound_m(trial.cn0_dbhz, trial.bandwidth_hz, echoes)


def allowed_m(trial: Trial) -> float:
    return 1.5 * bound_m(trial) + 0.3


@dataclass(frozen=True)
class Scores:
    """Of each second. The error and sigma are NaN unless it was valid."""

    errors_m: NDArray[np.float64]
    sigmas_m: NDArray[np.float64]
    noises_m: NDArray[np.float64]
    tracked_m: NDArray[np.float64]
    echoes: NDArray[np.float64]

    @classmethod
    def of(cls, seconds: Iterable[Measurement], true_ns: float) -> Self:
        figures = [
            (s.delay_ns, s.sigma_ns, s.noise_ns, s.tracked_delay_ns, s.echoes) for s in seconds
        ]
        *times_ns, echoes = np.array(figures, np.float64).reshape(-1, 5).T
        delays_m, sigmas_m, noises_m, tracked_m = METRES_PER_NS * np.array(times_ns)
        true_m = METRES_PER_NS * true_ns
        return cls(delays_m - true_m, sigmas_m, noises_m, tracked_m - true_m, echoes)

    @classmethod
    def joined(cls, many: Iterable["Scores"]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in many), strict=True)))

    def __len__(self) -> int:
        return len(self.errors_m)

    @property
    def valid(self) -> NDArray[np.bool]:
        return np.isfinite(self.errors_m)

    @property
    def rms_m(self) -> float:
        return rms(self.errors_m[self.valid].tolist())

    @property
    def valid_percent(self) -> float:
        return _percent(self.valid)

    @property
    def safe_percent(self) -> float:
        """Within five sigmas, or not valid."""
        return _percent(~(np.abs(self.errors_m) > COVERED_SIGMAS * self.sigmas_m))

    @property
    def echo_percent(self) -> float:
        return _percent(self.echoes != 0)


def _percent(flags: NDArray[np.bool]) -> float:
    return 100 * float(flags.mean()) if len(flags) else math.nan


class QuickReceiver:
    """The quick model's frames through the host, after a cable run like `trial`."""

    def __init__(self, trial: Trial) -> None:
        run, cable = CableRun(), replace(trial, seed=trial.seed + 2**32)
        for tracked, channel in islice(quick_seconds(cable.channel()), CABLE_SECONDS):
            run.add_second(tracked, channel, trial.if_hz)
        self.response = run.response()
        self.true_ns = channel.centre_ns
        """The path's delay and the filter's."""
        self._finder = PathFinder(self.response)

    def score(self, trial: Trial, clear_s: int = 0) -> Scores:
        """Its echoes appear after `clear_s` seconds without them, which are not scored."""
        self._finder.forget()
        for second in islice(quick_seconds(replace(trial, echoes=()).channel()), clear_s):
            self._finder.measure(*second)
        seconds = islice(quick_seconds(trial.channel()), clear_s, clear_s + trial.seconds)
        return Scores.of((self._finder.measure(*second) for second in seconds), self.true_ns)
