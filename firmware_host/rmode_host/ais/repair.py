"""The likely readings of a weak burst, for the FCS to choose from.

Each wrong reading passes the FCS once in 2^15 (the errors come in pairs, which costs a bit). So a
reading is offered only if the soft symbols give it a fair chance by themselves. A strong burst
with a bad FCS has one reading, and is never mended; nor is one so weak that none stands out.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rmode_host.ais.gmsk import Reals
from rmode_host.ais.hdlc import Levels, unstuff
from rmode_host.ais.loops import scratch

_MOST_READINGS = 1024
"""A reading's probability must be at least the inverse of this, so there cannot be more."""


def read_frame(symbols: Reals, levels: Levels, octets: NDArray[np.uint8]) -> tuple[int, int, int]:
    """What `unstuff` makes of the likeliest good reading, and how many symbols that overrules.

    `symbols` begins with the two known ones that make the start flag's last level. The reading is
    left in `levels`.
    """
    levels = levels[: len(symbols) - 1]
    for at in range(len(levels)):
        levels[at] = 1 if (symbols[at] > 0) == (symbols[at + 1] > 0) else -1
    length, used = unstuff(levels, octets)
    if length:
        return length, used, 0

    costs = scratch((_MOST_READINGS,), np.float64)
    parents = scratch((_MOST_READINGS,), np.int64)
    overruled = scratch((_MOST_READINGS,), np.int64)
    best = 0
    for reading in range(1, _list_readings(symbols[2:], costs, parents, overruled)):
        if not best or costs[reading] < costs[best]:
            _overrule(levels, reading, parents, overruled)
            best = reading if unstuff(levels, octets).octets else best
            _overrule(levels, reading, parents, overruled)
    flips = _overrule(levels, best, parents, overruled)
    length, used = unstuff(levels, octets)
    return length, used, flips


def _list_readings(
    symbols: Reals, costs: Reals, parents: NDArray[np.int64], overruled: NDArray[np.int64]
) -> int:
    """Counts them. Each is an earlier one, its parent, with one more symbol overruled."""
    mean = square = 0.0
    for symbol in symbols:
        mean += abs(symbol) / len(symbols)
        square += symbol**2 / len(symbols)
    # Costs are log likelihood ratios, and the budget is what the plain reading has to spare.
    price = 2 * mean / (square - mean**2 + 1e-9)
    budget = math.log(_MOST_READINGS)
    for symbol in symbols:
        if price * abs(symbol) < 12:
            budget -= math.log1p(math.exp(-price * abs(symbol)))

    found, costs[0] = 1, 0.0
    for at in range(len(symbols)):
        cost = price * abs(symbols[at])
        for parent in range(found if cost < budget else 0):
            if costs[parent] + cost < budget and found < _MOST_READINGS:
                costs[found], parents[found], overruled[found] = costs[parent] + cost, parent, at
                found += 1
    return found


def _overrule(
    levels: Levels, reading: int, parents: NDArray[np.int64], overruled: NDArray[np.int64]
) -> int:
    """Turns the plain reading into this one, or back, and counts the symbols."""
    flips = 0
    while reading:
        for at in range(overruled[reading] + 1, min(overruled[reading] + 3, len(levels))):
            levels[at] = -levels[at]
        flips, reading = flips + 1, parents[reading]
    return flips
