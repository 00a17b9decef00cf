"""A view of the paths that their motion within the burst does not spoil.

Under way an echo turns against the direct path by up to a quarter of a cycle during a burst. The
alternating symbols then show the channel at another moment than the others, and no fixed paths
explain both. So each copy's amplitude is fitted as a cubic in time, and only its mean is kept: the
mean over the symbols that tell the paths apart.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from rmode_host.multipath import Complexes, Family
from rmode_host.vdes.template import GATE, Template

DEGREE = 3


class MovingView:
    """`paths`, `energy` and `pivot` are as a template's, for what no motion could mimic."""

    def __init__(self, template: Template) -> None:
        self._basis = basis = template.basis[: template.modes]
        # A high power of each sample's leverage, or the cubics must reach far from their data.
        weights = (np.abs(basis) ** 2).sum(axis=0) ** 3
        self.pivot = float(np.average(np.arange(GATE.start, GATE.stop), weights=weights))
        self._curves = legendre.legvander(np.linspace(-1, 1, len(weights)), DEGREE).T
        self._curves[1:] -= np.average(self._curves[1:], 1, weights)[:, None]

        drifts = (self._curves[1:, None] * basis).reshape(-1, len(weights))
        energies, mixes = np.linalg.eigh(drifts @ drifts.conj().T)
        kept = energies > 1e-7 * energies[-1]
        to_drifts = (mixes[:, kept] / np.sqrt(energies[kept])).conj().T
        shared = basis @ drifts.conj().T @ to_drifts.conj().T
        left, directions = np.linalg.eigh(np.eye(len(basis)) - shared @ shared.conj().T)
        kept = left > 1e-7
        sizes, directions = np.sqrt(left[kept]), directions[:, kept].conj().T
        to_still = directions / sizes[:, None]
        self._to_orthonormal = np.block(
            [
                [to_still, -to_still @ shared @ to_drifts],
                [np.zeros((len(to_drifts), len(basis))), to_drifts],
            ]
        )
        self.modes = len(sizes)

        fixed = template.paths
        places = np.linspace(fixed.places[0], fixed.places[-1], 2 * len(fixed.places) - 1)
        table = fixed.at(places.tolist()) @ (directions * sizes[:, None]).T
        self.paths = Family(places, table, fixed.closest, stride=2)
        self.energy = float(np.linalg.norm(self.paths.at([0.0])) ** 2)

    def coordinates(self, gated: Complexes) -> Complexes:
        """Orthonormal ones of all that moving paths explain. The first `modes` are the view."""
        return np.asarray(self._to_orthonormal @ ((self._curves * gated) @ self._basis.T).ravel())

    def explained(self, coordinates: Complexes) -> Complexes:
        """As samples again."""
        mixes = (coordinates.conj() @ self._to_orthonormal).reshape(len(self._curves), -1)
        return np.asarray((self._curves * (mixes @ self._basis).conj()).sum(axis=0))


moving_view_of = lru_cache(maxsize=32)(MovingView)
