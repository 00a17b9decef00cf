"""What a register of fixed width does to an integer, or to an array of them."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Whole = TypeVar("Whole", int, NDArray[np.int64])


def wrapped(value: Whole, bits: int) -> Whole:
    """`value` as a signed register of that many bits holds it."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


def sign_mask(value: Whole) -> Whole:
    """All ones if `value`, of 64 bits at most, is negative; else zero."""
    return value >> 63


def rough_abs(value: Whole) -> Whole:
    """abs(value) by inverting the bits, so 1 short when value is negative."""
    return value ^ sign_mask(value)
