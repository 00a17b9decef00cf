"""What kernels are written with, in forms that the compiler can vectorise."""

import math
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Constant = Annotated[int, "constant"]
"""An argument for each of whose values the function is compiled anew."""
Kind = tuple[np.dtype[Any], int] | type
"""Of a kernel's argument: an array's items and dimensions, or the type of a number."""
_Item = TypeVar("_Item", bound=np.generic)

TAP_MULTIPLE = 8
"""Of a filter's length: so many taps are applied in one pass."""
_SINE = tuple(np.float32((-1) ** n / math.factorial(2 * n + 1)) for n in reversed(range(6)))
_COSINE = tuple(np.float32((-1) ** n / math.factorial(2 * n)) for n in reversed(range(7)))


def scratch(shape: tuple[int, ...], dtype: type[_Item]) -> NDArray[_Item]:
    """`np.empty` on the stack: for a bounded size, outside loops, and never to be returned."""
    return np.empty(shape, dtype)


def polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    """The highest power comes first."""
    value = np.float32(0)
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


def phasor(cycles: float) -> tuple[np.float32, np.float32]:
    """The cosine and the sine, to single precision, from the series for half the angle."""
    half = np.float32(math.pi * (cycles - np.rint(cycles)))
    cos, sin = polynomial(_COSINE, half * half), half * polynomial(_SINE, half * half)
    return cos * cos - sin * sin, (cos + cos) * sin


def mix(
    pairs: NDArray[np.number], zero: float, cycles: float, step: float, i: Floats, q: Floats
) -> None:
    """Parts interleaved I and Q, and turns them by `cycles`, and by `step` more each sample."""
    middle = np.float32(zero)
    if not step:
        for at in range(len(pairs) // 2):
            i[at], q[at] = (
                np.float32(pairs[2 * at]) - middle,
                np.float32(pairs[2 * at + 1]) - middle,
            )
        return
    for at in range(len(pairs) // 2):
        x, y = np.float32(pairs[2 * at]) - middle, np.float32(pairs[2 * at + 1]) - middle
        cos, sin = phasor(cycles + np.int32(at) * step)
        i[at], q[at] = x * cos - y * sin, x * sin + y * cos


def correlate(values: Floats, taps: Floats, sums: Floats) -> None:
    """sums[n] = taps[0] values[n] + taps[1] values[n + 1] + ..."""
    for at in range(len(sums)):
        sums[at] = 0
    for first in range(0, len(taps), TAP_MULTIPLE):
        some, shifted = taps[first:], values[first:]
        weights = some[0], some[1], some[2], some[3], some[4], some[5], some[6], some[7]
        for at in range(len(sums)):
            total = sums[at]
            for lag in range(TAP_MULTIPLE):
                total += weights[lag] * shifted[at + lag]
            sums[at] = total


def dot(one: Floats, other: Floats) -> float:
    """Over the length of the first."""
    total = np.float32(0)
    for at in range(len(one)):
        total += one[at] * other[at]
    return np.float64(total)
