"""The transmitted envelope over one code period, and what it allows a receiver to measure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.plan import CODE, PERIODS_PER_SECOND, SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class Waveform:
    """A periodic envelope that is constant between its edges. Level 1 is the carrier's power."""

    edges: NDArray[np.float64]
    """When it steps, as fractions of the period."""
    steps: NDArray[np.float64]
    mean: float

    @classmethod
    def from_levels(cls, levels: ArrayLike) -> Self:
        """From equal slices of one period: one for each chip, or for each carrier cycle."""
        levels = np.asarray(levels)
        before = np.roll(levels, 1)
        changes = np.flatnonzero(levels != before)
        steps = levels[changes].astype(np.float64) - before[changes]
        return cls(changes / len(levels), steps, float(levels.mean()))

    @classmethod
    def ideal(cls) -> Self:
        """The signal plan's code, with every edge on time."""
        return cls.from_levels([2 * chip - 1 for chip in CODE])

    def harmonics(self, bandwidth_hz: float) -> NDArray[np.complex128]:
        """Its Fourier coefficients, from 0 Hz to the edge of a band centred on the carrier."""
        turns = 2j * np.pi * np.arange(1, highest_harmonic(bandwidth_hz) + 1)
        # Its derivative is an impulse at each edge.
        derivative = np.zeros_like(turns)
        for edge, step in zip(self.edges, self.steps, strict=True):
            derivative += step * np.exp(-turns * edge)
        return np.concatenate([[self.mean], derivative / turns])


def highest_harmonic(bandwidth_hz: float) -> int:
    return int(bandwidth_hz / 2 / PERIODS_PER_SECOND)


def delay_bound_m(cn0_dbhz: float, bandwidth_hz: float, seconds: float = 1.0) -> float:
    """The Cramér-Rao bound on a delay taken from the code, as a range.

    sigma = c / sqrt(2 (C/N0) T P), where P is the mean square slope of the filtered envelope.
    C is the power before the filter.
    """
    harmonics = Waveform.ideal().harmonics(bandwidth_hz)
    slopes = 2 * np.pi * PERIODS_PER_SECOND * np.arange(len(harmonics)) * np.abs(harmonics)
    mean_square_slope = 2 * float(np.sum(slopes**2))
    return SPEED_OF_LIGHT_M_S / math.sqrt(2 * 10 ** (cn0_dbhz / 10) * seconds * mean_square_slope)


def first_path_bound_m(
    cn0_dbhz: float, bandwidth_hz: float, echoes: Sequence[tuple[float, complex]]
) -> float:
    """The same for one second, with echoes (delay in ns, gain) and every path's figures unknown."""
    one_side = np.abs(Waveform.ideal().harmonics(bandwidth_hz))
    sizes = np.concatenate([one_side[:0:-1], one_side])
    turns = -2e-9j * np.pi * PERIODS_PER_SECOND * (np.arange(len(sizes)) - len(sizes) // 2)
    paths = [gain * sizes * np.exp(turns * delay_ns) for delay_ns, gain in [(0, 1), *echoes]]
    slopes = np.array([path * by for by in (turns, 1, 1j) for path in paths])
    information = 2 * 10 ** (cn0_dbhz / 10) * (slopes @ slopes.conj().T).real
    return 1e-9 * SPEED_OF_LIGHT_M_S * math.sqrt(np.linalg.inv(information)[0, 0])
