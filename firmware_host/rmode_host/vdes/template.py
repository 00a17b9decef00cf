"""What one sequence's burst should look like, and the sums that are prepared from it.

A frame is one slot at two samples a symbol, with the first sync symbol at ORIGIN. Only its GATE is
fitted. That leaves out the ramps, which differ between makers, and all that echoes carry of them.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rmode_gateware.vdes_plan import KNOWN_SYMBOLS, RAMP_SYMBOLS, SLOT_SYMBOLS, burst_symbols
from rmode_host.multipath import Complexes, Family
from rmode_host.vdes.baseband import BASEBAND_HZ, pulse_gain
from rmode_host.vdes.sequences import Bits

FRAME = 2 * SLOT_SYMBOLS
ORIGIN = SLOT_SYMBOLS - KNOWN_SYMBOLS
EARLIEST, LATEST = -8, 16
"""The paths that are fitted, in symbols from the strongest."""
GATE = slice(ORIGIN + 2 * (LATEST + 2), ORIGIN + 2 * (KNOWN_SYMBOLS + EARLIEST - 2))
RADIANS = math.tau * fft.fftfreq(FRAME)
"""Each bin's frequency, in radians a sample."""

_TABLE_STEP = 1 / 16
"""Between rows, a copy must be good to one part in the burst's energy over the noise."""
_CLOSEST = 1 / 32
_MOVING_LATEST, _MOVING_MODES = 3, 5
_RIPPLE_LAGS = np.arange(4, LATEST + 4, 0.5)


class View(Hashable, Protocol):
    """Coordinates in which a burst's noise is white, and each path is one copy."""

    paths: Family
    energy: float
    """Of a copy."""
    pivot: float
    """The sample whose time is measured."""


class Template:
    """The gated burst s, its delayed copies, and how it changes with the carrier and the clock.

    With n counted from `pivot`, a burst that is a little off is, to first order,

        s - delay s' - stretch n s' + j turn n s

    `pivot` is the sample whose time does not depend on the stretch.
    """

    def __init__(self, sequence: Bits) -> None:
        impulses = np.zeros(FRAME, complex)
        symbols = burst_symbols(sequence)
        impulses[ORIGIN - 2 * RAMP_SYMBOLS :: 2][: len(symbols)] = symbols
        spectrum = 2 * fft.fft(impulses) * pulse_gain(RADIANS / math.tau * BASEBAND_HZ)
        burst, slope = fft.ifft([spectrum, 1j * RADIANS * spectrum])[:, GATE]
        samples = np.arange(FRAME)[GATE]
        self.pivot = float(np.average(samples, weights=np.abs(slope) ** 2))
        drifts = (samples - self.pivot) * np.array([-slope, 1j * burst])

        self.energy = float(np.vdot(burst, burst).real)
        self.matched: Complexes = burst.conj() / self.energy
        """Gives one path's amplitude."""
        solver, variances = _solver(np.array([burst, 1j * burst, -slope, *drifts]))
        self.one_path, self.one_path_variances = solver[2:], variances[2:]
        """Give its delay, stretch and turn."""

        places = np.arange(EARLIEST, LATEST + _TABLE_STEP / 2, _TABLE_STEP)
        copies = fft.ifft(spectrum * np.exp(-2j * np.outer(places, RADIANS)))[:, GATE]
        paths = _orthonormal(copies[:: round(0.5 / _TABLE_STEP)])
        self.paths = Family(places, copies @ paths.conj().T, _CLOSEST, stride=2)
        """In the first `modes` coordinates of `basis`, which hold every copy whole."""
        self.modes = len(paths)

        pairs = fft.ifft(spectrum * np.cos(2 * np.outer(_RIPPLE_LAGS, RADIANS)))[:, GATE]
        pairs -= np.outer(pairs @ self.matched, burst)
        _, sizes, shapes = np.linalg.svd((pairs @ paths.conj().T).view(float), full_matrices=False)
        self.ripples = shapes[sizes > 0.03 * sizes[0]]
        """What a pulse cut short adds, evenly on both sides: real rows, over I and Q in turn."""

        near = copies[(places >= 0) & (places <= _MOVING_LATEST)][:: round(0.5 / _TABLE_STEP)]
        ramps = (samples - self.pivot) * near
        ramps -= ramps @ paths.conj().T @ paths
        self.motions: Complexes = _orthonormal(ramps)[-_MOVING_MODES:].conj()
        """Give what shows most of echoes whose phases turn, and nothing of fixed ones."""

        drifts -= drifts @ paths.conj().T @ paths
        self.any_paths, self.any_paths_variances = _solver(drifts)
        """Give the stretch and the turn from what no echo could mimic."""
        self.basis: Complexes = np.concatenate([paths, _orthonormal(drifts)]).conj()


template_of = lru_cache(maxsize=32)(Template)


def _solver(changes: Complexes) -> tuple[Complexes, NDArray[np.float64]]:
    """Least squares for real multiples of these rows, and their variances in unit noise."""
    inverse = np.linalg.inv((changes.conj() @ changes.T).real)
    return inverse @ changes.conj(), inverse.diagonal() / 2


def _orthonormal(rows: Complexes) -> Complexes:
    energies, mixes = np.linalg.eigh(rows.conj() @ rows.T)
    kept = energies > 1e-10 * energies[-1]
    return np.asarray((mixes[:, kept] / np.sqrt(energies[kept])).T @ rows)
