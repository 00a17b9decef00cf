"""What one station's last bursts say of the echoes that cannot be resolved.

A burst alone must allow for any scatter that fits it, so its sigma errs on the safe side. But each
also gives a twin of its error: what the error would be, were its echoes a quarter of a cycle on.
Where the echoes' phases keep turning, the twins are a fair sample of the errors, and size sigma.
Where they stand still, the twins say little, and the error is the same in every burst.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rmode_host.multipath import Complexes

_BURSTS, _RECENT, _WITNESSES = 30, 10, 2
_MARGIN = 1.15
"""For the chance that so few twins fall short."""
_LEAST_SCALE = 0.5
_STEADY_SHARE = 0.5
"""Of a burst's own sigma, among fixed echoes. The rest is noise, and that sigma's caution."""


class Unresolved(NamedTuple):
    shape: Complexes
    """What one path leaves of the signal, in units of that path."""
    noise: float
    """The energy that noise adds to it."""
    twin_sigmas: float
    shown: bool
    """False if the echoes were only expected."""


class EchoMemory:
    def __init__(self) -> None:
        self._bursts: deque[Unresolved | None] = deque(maxlen=_BURSTS)

    def add(self, echoes: Unresolved | None) -> None:
        self._bursts.append(echoes)

    @property
    def expected(self) -> bool:
        """An echo that is close and in phase cannot be seen, but showed in other bursts."""
        recent = list(self._bursts)[-_RECENT:]
        return sum(each.shown for each in recent if each) >= _WITNESSES

    def scales(self) -> tuple[float, float]:
        """Over the newest burst's own sigma: its real one, and the part that is steady."""
        bursts = [each for each in self._bursts if each]
        still = _stillness(bursts)
        twins = np.array([each.twin_sigmas for each in bursts])
        sampled = max(_MARGIN**2 * np.mean(twins**2), _LEAST_SCALE**2)
        scale = math.sqrt(still + (1 - still) * sampled)
        steady = max(_STEADY_SHARE * math.sqrt(still), abs(float(twins.mean())))
        return scale, min(steady, scale)


def _stillness(bursts: list[Unresolved]) -> float:
    """The share of the echoes' energy that these have in common; 1 unless they surely change."""
    shapes, noise = np.array([each.shape for each in bursts]), np.mean([e.noise for e in bursts])
    common = float(np.linalg.norm(shapes.mean(axis=0)) ** 2)
    changing = np.linalg.norm(shapes) ** 2 / len(bursts) - common - 2 * noise
    return common / (common + changing) if changing > 0 else 1.0
