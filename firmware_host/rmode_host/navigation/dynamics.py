"""How unpredictably the ship and the receiver's clock move, and the filter's other settings."""

from dataclasses import dataclass

import numpy as np

from rmode_host.geodesy import Floats

UNKNOWN_DRIFT_M_S = 10_000.0
"""The sigma of a clock's rate before it is measured: 33 ppm."""


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Random walks, each given as its sigma after one second. It grows as the root of the time."""

    velocity_walk_m_s: float = 0.5
    """In each direction. A turn that lasts, at `a` m/s² with ranges every T s, needs `a √T`."""
    speed_walk_m_s: float | None = None
    """In its place along the course, for a ship that turns more readily than it changes speed."""
    clock_walk_m: float = 0.1
    drift_walk_m_s: float = 0.2
    """With `clock_walk_m`, a temperature-compensated crystal."""

    def motion_model(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """The transition and added covariance of position and velocity along one axis."""
        return _integrated_walk(elapsed_s, 0.0, self.velocity_walk_m_s)

    def clock_model(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """The same for the clock and its drift."""
        return _integrated_walk(elapsed_s, self.clock_walk_m, self.drift_walk_m_s)


def _integrated_walk(t: float, walk: float, rate_walk: float) -> tuple[Floats, Floats]:
    rate = rate_walk**2 * abs(t)
    noise = [[walk**2 * abs(t) + rate * t * t / 3, rate * t / 2], [rate * t / 2, rate]]
    return np.array([[1.0, t], [0.0, 1.0]]), np.array(noise)


@dataclass(frozen=True, kw_only=True)
class FilterSettings:
    dynamics: Dynamics = Dynamics()
    coast_s: float = 15.0
    """A station counts for this long after its last range."""
    doppler_sigma_hz: float | None = 0.5
    """None ignores Doppler."""
    carrier_hz: float | None = None
    """162 MHz for VHF and 100 kHz for Loran unless given."""
