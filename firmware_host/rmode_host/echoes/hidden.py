"""How far an echo that is too close and faint to fit can have pulled the first path.

An echo 1 µs late pulls the delay by five sigmas for each sigma that shows of it, so one second
cannot rule out a pull of 20 sigmas. But a fixed echo persists, and its hints add up. They say
nothing of one that has only just appeared, which shows instead as a step in the delay.
"""

import math

_MEMORY_S = 16
_OUT_OF_LINE_SIGMAS = 3
_STEP_SIGMAS = 4
_SURE_SIGMAS = 3.5
"""Noise passes it once in 4,000 times."""


class _Line:
    """A delay and its rate, by least squares over the last `_MEMORY_S` or so (a g-h filter)."""

    def __init__(self) -> None:
        self._count, self._second, self._delay_ns, self._rate_ns_s = 0, 0, 0.0, 0.0

    def add(self, second: int, delay_ns: float) -> tuple[float, float]:
        """Returns how far that lay off the line, and the scatter of that over one delay's."""
        step_s, self._second = max(second - self._second, 1), second
        self._count = count = min(self._count + 1, _MEMORY_S)
        miss_ns = delay_ns - self._delay_ns - self._rate_ns_s * step_s
        share = 2 * (2 * count - 1) / (count * (count + 1))
        self._delay_ns = delay_ns - (1 - share) * miss_ns
        if count > 1:
            self._rate_ns_s += 6 / (count * (count + 1)) * miss_ns / step_s
        return miss_ns, 1 / math.sqrt(1 - share) if count > 2 else math.inf


class HiddenEcho:
    """Averages the pulls that one path's seconds hint at. One that is out of line starts afresh."""

    def __init__(self) -> None:
        self._seconds, self._pull_ns, self._variance_ns2 = 0, 0.0, 0.0
        self._line = _Line()

    def forget(self) -> None:
        self._seconds, self._line = 0, _Line()

    def add(
        self, second: int, delay_ns: float, noise_ns: float, pull_ns: float, variance_ns2: float
    ) -> None:
        """A second's delay with its noise, and the pull that it hints at with its variance."""
        surprise_ns = pull_ns - self._pull_ns
        doubt_ns = math.sqrt(variance_ns2 + self._variance_ns2)
        step_ns, noises = self._line.add(second, delay_ns)
        stepped = abs(step_ns) > _STEP_SIGMAS * noises * noise_ns
        if stepped:
            self._line = _Line()
            self._line.add(second, delay_ns)
        # A step that the hint rules out is a clock's.
        appeared = stepped and abs(step_ns - surprise_ns) < _STEP_SIGMAS * doubt_ns
        if appeared or abs(surprise_ns) > _OUT_OF_LINE_SIGMAS * doubt_ns:
            self._seconds = 0
        self._seconds = min(self._seconds + 1, _MEMORY_S)
        share = 1 / self._seconds
        self._pull_ns += share * surprise_ns
        self._variance_ns2 = (1 - share) ** 2 * self._variance_ns2 + share**2 * variance_ns2

    def worst_error_ns(self, other_variance_ns2: float) -> float:
        """With the noise that this average does not lessen."""
        doubt_ns = math.sqrt(self._variance_ns2 + other_variance_ns2)
        return abs(self._pull_ns) + _SURE_SIGMAS * doubt_ns
