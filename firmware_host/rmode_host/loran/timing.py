"""Times short averages of a station's pulse, given the paths that a long one showed.

Arrays have one entry for each short average.
"""

import math
from typing import NamedTuple

import numpy as np

from rmode_host.geodesy import Floats
from rmode_host.loran.paths import Paths, Response, inverse
from rmode_host.loran.pulse import Complexes, delayed, power

_STEP_S = 10e-6
_PULL_IN_S = np.arange(-400e-6, 400e-6, _STEP_S)
_NEAR_S, _JUMP_COST = 40e-6, 12
"""A peak any further off must stand this far above the near one, as noise seldom does."""


class Alignment(NamedTuple):
    """How each average differs from a pulse as a whole."""

    shifts_s: Floats
    sigmas_s: Floats
    gains: Complexes
    scores: Floats
    """Its power over the noise's."""


class Timings(NamedTuple):
    delays_s: Floats
    sigmas_s: Floats
    phases_rad: Floats
    sigmas_rad: Floats
    whole: Alignment


def align(response: Response, pulse: Complexes) -> Alignment:
    hertz, matches = response.hertz, response.values * response.weights * pulse.conj()
    shares = response.weights * power(pulse)
    energies = shares.sum(1)
    slopes = math.tau * (hertz - (shares @ hertz / energies)[:, None])
    sharpness = (shares * slopes**2).sum(1) / energies
    profiles = power(matches @ delayed(hertz, -_PULL_IN_S).T) / energies[:, None]
    shifts_s = _PULL_IN_S[(profiles - _JUMP_COST * (np.abs(_PULL_IN_S) > _NEAR_S)).argmax(1)]
    for _ in range(3):
        aligned = matches * delayed(hertz, -shifts_s)
        steps_s = -((aligned * slopes).sum(1) / (aligned.sum(1) + 1e-30)).imag / sharpness
        shifts_s = shifts_s + np.clip(steps_s, -_STEP_S, _STEP_S)
    gains = (matches * delayed(hertz, -shifts_s)).sum(1) / energies
    scores = power(gains) * energies + 1e-9
    return Alignment(shifts_s, (2 * scores * sharpness) ** -0.5, gains, scores)


def time_ground_wave(response: Response, mean: Response, paths: Paths) -> Timings:
    """Fits every path's delay, size and phase afresh, so that the errors are independent.

    Once the pulse as a whole is lined up, one linear step is enough, and noise cannot lead it off.
    """
    hertz, roots = response.hertz, np.sqrt(response.weights)
    spectra, count = paths.spectra(hertz), len(paths.delays_s)
    whole = align(response, spectra.sum(0))
    moves = roots * whole.gains[:, None] * delayed(hertz, whole.shifts_s)
    # What the paths leave of the long average is the pulse's own shape, which is in every one.
    lasting = (mean.values - spectra.sum(0)) * moves
    spectra = spectra * moves[:, None]
    by_delay = spectra * (-1e-6j * math.tau * hertz)
    columns = np.concatenate([1j * spectra, by_delay, spectra], axis=1)
    covariances = inverse(2 * (columns.conj() @ columns.mT).real)
    left = response.values * roots - spectra.sum(1) - lasting
    steps = (covariances @ (2 * columns.conj() @ left[..., None]).real)[..., 0]
    misfits = power(left - (steps[:, None] @ columns)[:, 0]).mean(1)
    sigmas = np.sqrt(np.einsum("nii->in", covariances) * np.maximum(misfits, 1))
    return Timings(
        paths.delays_s[0] + whole.shifts_s + 1e-6 * steps[:, count],
        1e-6 * sigmas[count],
        np.angle(paths.amplitudes[0] * whole.gains)
        + np.arctan2(steps[:, 0], 1 + steps[:, 2 * count]),
        sigmas[0],
        whole,
    )
