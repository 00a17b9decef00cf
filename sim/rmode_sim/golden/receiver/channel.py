"""The channel meter: from a second's baseband to the taps of its channel frame."""

from dataclasses import dataclass

import numpy as np

from rmode_gateware.channel_frames import CHIP_QUANTA, TAP_BITS, TAPS_PER_CHIP, ChannelPrefix
from rmode_gateware.frames import Kind, envelope
from rmode_gateware.plan import CHIPS, CODE, PERIOD_CLOCKS
from rmode_gateware.receiver import design
from rmode_sim.golden.dsp.integers import Integers, rough_abs
from rmode_sim.golden.receiver.baseband import LowPassModel, RunningSum

_SIGNS = np.array(CODE) - np.roll(CODE, 1)
"""Of the edge that opens each chip."""


@dataclass(frozen=True)
class Sweep:
    centre: int
    exponent: int
    words: tuple[int, ...]
    """I and Q of each tap in turn."""

    def frame(self, second: int) -> bytes:
        prefix = ChannelPrefix(second, self.centre, self.exponent)
        return envelope(Kind.CHANNEL, prefix.pack() + np.array(self.words, "<i2").tobytes())


def sweep_of(
    running_sum: RunningSum,
    lag_quanta: int,
    centre: int,
    first_chip: int = design.SWEEP_FIRST_CHIP,
    chips: int = CHIPS,
) -> Sweep:
    first = first_chip * CHIP_QUANTA - CHIP_QUANTA // 2 + lag_quanta + centre
    cuts = first + design.TAP_QUANTA * np.arange(chips * TAPS_PER_CHIP + 1)
    index, part = np.divmod(cuts, design.CLOCK_QUANTA)
    areas = running_sum(index) * (design.CLOCK_QUANTA - part) + running_sum(index + 1) * part
    slices = np.diff(areas).reshape(2, chips, TAPS_PER_CHIP)
    # The earliest lane takes the slices for the edge that is yet to come.
    signs = _SIGNS[(first_chip + np.arange(chips) + [[1], [0], [-1]]) % CHIPS]
    sums = np.einsum("lc,act->lta", signs, slices).ravel() >> design.TAP_SHIFT
    exponent = (int(rough_abs(sums).max()) >> TAP_BITS - 1).bit_length()
    return Sweep(centre, exponent, tuple((sums >> exponent).tolist()))


class ChannelMeterModel:
    """The meter is linear and its grid repeats, so it is run once, on the periods added up."""

    def __init__(self, lag_quanta: int) -> None:
        self._lag_quanta = lag_quanta
        # One period's length of the sweep straddles two periods of the second.
        self._low_pass = LowPassModel(2 * PERIOD_CLOCKS)
        self._early, self._late = np.split(self._low_pass.input, 2, axis=1)
        self._centre = 0

    def start(self, products: Integers, delay: int) -> None:
        """Takes the mixer's products of a second's first period."""
        self._centre = delay
        self._early[:], self._late[:] = products, 0

    def add(self, products: Integers) -> None:
        self._late += products

    def finish(self, products: Integers) -> Sweep:
        """Takes those of its last period."""
        self._early += self._late
        self._late += products
        return sweep_of(self._low_pass.running_sum(), self._lag_quanta, self._centre)
