"""IF filters as they are built, which signal and noise both pass."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError


@dataclass(frozen=True)
class IfFilter:
    """A Butterworth band-pass, or with `ripple_db` a Chebyshev one. Its delay adds to the path's.

    One that is off centre or tilted is lopsided: it turns part of each edge into quadrature.
    """

    poles: int = 5
    ripple_db: float = 0.0
    off_centre: float = 0.0
    """How far its middle lies above the carrier, as a share of the bandwidth."""
    tilt_db: float = 0.0
    """From the band's lower edge to its upper."""

    def __post_init__(self) -> None:
        if not 2 <= self.poles <= 12:
            raise InputError(f"a filter needs 2 to 12 poles, not {self.poles}")
        if not (0 <= self.ripple_db <= 6 and abs(self.off_centre) <= 0.25):
            raise InputError("a filter takes up to 6 dB of ripple, a quarter band off centre")
        if not abs(self.tilt_db) <= 12:
            raise InputError(f"a filter tilts by up to 12 dB, not {self.tilt_db:g}")

    def gain(self, hz: NDArray[np.float64], bandwidth_hz: float) -> NDArray[np.complex128]:
        """So far from the carrier, at which it is 1."""
        from scipy.signal import buttap, cheb1ap

        design = cheb1ap(self.poles, self.ripple_db) if self.ripple_db else buttap(self.poles)
        poles = design[1] + 2j * self.off_centre
        edges = 2 * hz / bandwidth_hz
        tilt = 10 ** (self.tilt_db / 40 * np.clip(edges, -2, 2))
        return np.asarray(tilt * np.prod(poles / (poles - 1j * edges[:, None]), axis=1))
