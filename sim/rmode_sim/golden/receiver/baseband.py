"""Mixer, low-pass and correlators: from one period's samples to nine correlations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rmode_gateware.plan import CHIP_HZ, CLOCK_HZ, CODE
from rmode_gateware.receiver import design
from rmode_gateware.receiver.design import CHIP_QUANTA, CLOCK_QUANTA, Spacing
from rmode_sim.golden.dsp.integers import Integers

RunningSum = Callable[[Integers], Integers]
"""Given sample indices, the sums of the filtered samples before them, as [I, Q]."""

_IMPULSE_RESPONSE = reduce(np.convolve, (np.ones(n, np.int64) for n in design.BOXCARS))
_HISTORY = len(_IMPULSE_RESPONSE) - 1


class LowPassModel:
    """The correlators look at few samples, so the filter is worked out only where they look."""

    def __init__(self, length: int) -> None:
        self._products = np.zeros((2, 1 + _HISTORY + length), np.int64)
        self._sums = np.empty_like(self._products)
        self.input = self._products[:, 1 + _HISTORY :]

    def running_sum(self) -> RunningSum:
        """Takes the block that is in `input`. The result holds until the next call."""
        np.cumsum(self._products, axis=1, out=self._sums)
        self._products[:, 1 : 1 + _HISTORY] = self._products[:, -_HISTORY:]
        windows = np.lib.stride_tricks.sliding_window_view(self._sums, _HISTORY + 1, axis=1)
        start = windows[:, 0] @ _IMPULSE_RESPONSE

        def at(index: Integers) -> Integers:
            sums: Integers = windows[:, index] @ _IMPULSE_RESPONSE - start[:, None]
            return sums

        return at


@dataclass(frozen=True)
class Replica:
    delay: int
    """Of the centre correlator, in quanta."""
    spacing: Spacing


@dataclass(frozen=True)
class Correlations:
    values: list[tuple[int, int]]
    """I and Q, earliest replica first."""
    level: int


class CorrelatorsModel:
    def __init__(self, lag_quanta: int, code: Sequence[int] = CODE) -> None:
        self._clocks = len(code) * CLOCK_HZ // CHIP_HZ
        chips = np.arange(design.FIRST_EDGE_CHIP, len(code) + 1)
        signs = 2 * np.array([*code, code[0]]) - 1
        self._edges = chips * CHIP_QUANTA + lag_quanta
        self._after = signs[chips]
        self._falls = signs[chips - 1] - signs[chips]
        self._level_edges = chips <= len(code) - design.LEVEL_GUARD_CHIPS
        self._carried: Integers | None = None

    def correlate(self, running_sum: RunningSum, replica: Replica) -> Correlations:
        """Sums by parts: each edge of a replica weighs the area under the signal up to it."""
        end = self._clocks * CLOCK_QUANTA
        offsets = (np.arange(design.CORRELATORS) - design.CENTRE) * replica.spacing.quanta
        times = replica.delay + offsets[:, None] + self._edges
        sums = np.zeros((2, design.CORRELATORS), np.int64)
        # The last edges of a late replica fall in the next period.
        for edges in [times] if self._carried is None else [times, self._carried]:
            correlator, edge = np.nonzero((edges >= 0) & (edges < end) & (self._falls != 0))
            areas, _ = _area_and_height(running_sum, edges[correlator, edge])
            for arm, weighted in zip(sums, areas * self._falls[edge], strict=True):
                np.add.at(arm, correlator, weighted)
        self._carried = times - end

        whole = running_sum(np.array([self._clocks])) * CLOCK_QUANTA >> design.AREA_SHIFT
        sums += whole * self._after[np.count_nonzero(times < end, axis=1) - 1]

        areas, heights = _area_and_height(running_sum, times[design.CENTRE, self._level_edges])
        terms = np.array(
            [np.diff(areas >> design.LEVEL_SHIFT), heights[:, 1:] >> design.LEVEL_FLOOR_SHIFT]
        )
        level = design.LEVEL_START + int(np.maximum(terms, ~terms).sum())
        return Correlations([(i, q) for i, q in sums.T.tolist()], level)


def _area_and_height(running_sum: RunningSum, times: Integers) -> tuple[Integers, Integers]:
    index, part = np.divmod(times, CLOCK_QUANTA)
    before = running_sum(index)
    height = running_sum(index + 1) - before
    return before * CLOCK_QUANTA + height * part >> design.AREA_SHIFT, height
