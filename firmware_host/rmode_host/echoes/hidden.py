"""How far an echo that is too close and faint to fit can have pulled the first path.

An echo 1 µs late pulls the delay by five sigmas for each sigma that shows of it, so one second
cannot rule out a pull of 20 sigmas. But a fixed echo persists, and its hints add up.
"""

import math

__all__ = ["HiddenEcho"]

_MEMORY_S = 16
_OUT_OF_LINE_SIGMAS = 3
_SURE_SIGMAS = 3.5
"""Noise passes it once in 4,000 times."""


class HiddenEcho:
    """Averages the pulls that one path's seconds hint at. One that is out of line starts afresh."""

    def __init__(self) -> None:
        self._seconds, self._pull_ns, self._variance_ns2 = 0, 0.0, 0.0

    def forget(self) -> None:
        self._seconds = 0

    def add(self, pull_ns: float, variance_ns2: float) -> None:
        surprise_ns = pull_ns - self._pull_ns
        if surprise_ns**2 > _OUT_OF_LINE_SIGMAS**2 * (variance_ns2 + self._variance_ns2):
            self.forget()
        self._seconds = min(self._seconds + 1, _MEMORY_S)
        share = 1 / self._seconds
        self._pull_ns += share * surprise_ns
        self._variance_ns2 = (1 - share) ** 2 * self._variance_ns2 + share**2 * variance_ns2

    def worst_error_ns(self, other_variance_ns2: float) -> float:
        """With the noise that this average does not lessen."""
        doubt_ns = math.sqrt(self._variance_ns2 + other_variance_ns2)
        return abs(self._pull_ns) + _SURE_SIGMAS * doubt_ns
