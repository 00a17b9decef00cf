"""One receiver's delays, and their pairing with another's by UTC second."""

import math
from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_host.geodesy import Floats

CODE_PERIOD_NS = 10**9 // PERIODS_PER_SECOND
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_OUTLIER_SIGMAS = 6


class Delay(NamedTuple):
    """A valid measurement."""

    utc: int
    delay_ns: float
    sigma_ns: float | None = None
    clock_sigma_ns: float | None = 0.0
    """What the state of the station's clock adds to its GNSS PPS's error."""


class Retraction(NamedTuple):
    """Takes back the delays given just before it, while their `utc` lies in this span."""

    first_utc: int
    last_utc: int


class DelaySeries:
    """Delays given in any order, held as arrays sorted by `utc`. An unknown sigma is NaN.

    A repeated delay counts once. A second with two different delays is left out, since nothing
    says which is right, and is listed in `conflicts`. `retracted` counts those taken back.
    """

    unchecked = 0
    """How many a log gave with no search for echoes."""

    def __init__(self, delays: Iterable[Delay | Retraction]) -> None:
        seconds, values, sigmas, clock_sigmas = array("q"), array("d"), array("d"), array("d")
        self.retracted = 0
        self.own_turn: int | None = None
        """In which a two-way end transmitted, if its log says."""
        for delay in delays:
            if isinstance(delay, Retraction):
                while seconds and delay.first_utc <= seconds[-1] <= delay.last_utc:
                    del seconds[-1], values[-1], sigmas[-1], clock_sigmas[-1]
                    self.retracted += 1
                continue
            if not math.isfinite(delay.delay_ns):
                raise ValueError(f"a delay must be finite, not {delay.delay_ns}")
            seconds.append(delay.utc)
            values.append(delay.delay_ns)
            sigmas.append(math.nan if delay.sigma_ns is None else delay.sigma_ns)
            clock_sigmas.append(math.nan if delay.clock_sigma_ns is None else delay.clock_sigma_ns)
        self.utc: NDArray[np.int64] = np.asarray(seconds)
        self.delay_ns: Floats = np.asarray(values)
        self.sigma_ns: Floats = np.asarray(sigmas)
        self.clock_sigma_ns: Floats = np.asarray(clock_sigmas)
        self.conflicts: NDArray[np.int64] = np.empty(0, np.int64)
        # Most logs are in order already, and sorting a long one would double its memory.
        if not np.all(self.utc[1:] > self.utc[:-1]):
            self._keep(np.argsort(self.utc, kind="stable"))
            repeats = self.utc[1:] == self.utc[:-1]
            differs = self.delay_ns[1:] != self.delay_ns[:-1]
            self.conflicts = np.unique(self.utc[1:][repeats & differs])
            self._keep(np.append(True, ~repeats) & ~np.isin(self.utc, self.conflicts))

    def _keep(self, places: NDArray[np.intp] | NDArray[np.bool]) -> None:
        self.utc = self.utc[places]
        self.delay_ns = self.delay_ns[places]
        self.sigma_ns = self.sigma_ns[places]
        self.clock_sigma_ns = self.clock_sigma_ns[places]

    def __len__(self) -> int:
        return len(self.utc)


class Differences(NamedTuple):
    utc: NDArray[np.int64]
    difference_ns: Floats
    sigma_ns: Floats
    clock_sigma_ns: Floats


def differences(
    reference: DelaySeries, remote: DelaySeries, part: slice = slice(None)
) -> Differences:
    """T_B - T_A in each second that both have, within `part` of the remote's delays."""
    utc = remote.utc[part]
    places = np.searchsorted(reference.utc, utc)
    paired = places < len(reference)
    paired[paired] = reference.utc[places[paired]] == utc[paired]
    places = places[paired]
    difference_ns = unwrapped(remote.delay_ns[part][paired] - reference.delay_ns[places])
    sigma_ns = np.hypot(remote.sigma_ns[part][paired], reference.sigma_ns[places])
    clock_ns = np.hypot(remote.clock_sigma_ns[part][paired], reference.clock_sigma_ns[places])
    return Differences(utc[paired], difference_ns, sigma_ns, clock_ns)


def unwrapped(delay_ns: Floats) -> Floats:
    """The code repeats, so a delay just short of one period is a small negative one."""
    return np.asarray(delay_ns - CODE_PERIOD_NS * np.round(delay_ns / CODE_PERIOD_NS))


def inliers(values_ns: Floats, floor_ns: float) -> NDArray[np.bool]:
    """Without a floor, a log rounded to whole nanoseconds would keep only its commonest value."""
    deviation_ns = np.abs(values_ns - np.median(values_ns))
    limit_ns = _OUTLIER_SIGMAS * _SIGMA_PER_MEDIAN_DEVIATION * float(np.median(deviation_ns))
    return deviation_ns <= max(limit_ns, floor_ns)
