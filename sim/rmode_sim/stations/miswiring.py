"""An ADC that is not what its board was built for, or is badly wired to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import USUAL_WIRING, AdcWiring
from rmode_gateware.plan import ADC_BITS
from rmode_host.errors import InputError
from rmode_sim.golden.adc import pins_of, samples_of

__all__ = ["WiredAdc"]

_HALF = 1 << ADC_BITS - 1


@dataclass(frozen=True)
class WiredAdc:
    """A gain, the ADC, and then the faults of its cable, in the order of the fields."""

    gain_db: float = 0.0
    wiring: AdcWiring = USUAL_WIRING
    swapped: tuple[tuple[int, int], ...] = ()
    flipped: tuple[int, ...] = ()
    bridged: tuple[tuple[int, int], ...] = ()
    """Either pin of a pair pulls both low."""
    stuck: Mapping[int, int] = field(default_factory=dict)
    """The level of each pin that is."""

    def __post_init__(self) -> None:
        if not abs(self.gain_db) <= 100:
            raise InputError(f"a gain of {self.gain_db:g} dB is not within 100 dB of 0")
        pairs = self.swapped + self.bridged
        for pin in (*self.stuck, *self.flipped, *(pin for pair in pairs for pin in pair)):
            if not 0 <= pin < ADC_BITS:
                raise InputError(f"the ADC has pins 0 to {ADC_BITS - 1}, and no pin {pin}")
        for first, second in pairs:
            if first == second:
                raise InputError(f"a pair of pins cannot be {first} and {second}")
        for pin, level in self.stuck.items():
            if level not in (0, 1):
                raise InputError(f"pin {pin} can stick at 0 or 1, but not at {level}")

    def pins(self, levels: NDArray[np.int16]) -> NDArray[np.int16]:
        """What reaches the board for these levels, in counts before the gain."""
        return self._pins[self._amplified(levels)]

    def samples(self, levels: NDArray[np.int16]) -> NDArray[np.int16]:
        """What a board built with the default options makes of those pins."""
        return levels if self == WiredAdc() else self._samples[self._amplified(levels)]

    def _amplified(self, levels: NDArray[np.int16]) -> NDArray[np.int16]:
        if not self.gain_db:
            return levels
        # Whole counts, amplified, would leave codes out and pass for stuck low bits.
        spread = self._rng.random(levels.shape, np.float32) - 0.5 + levels
        amplified = np.rint(spread * 10 ** (self.gain_db / 20))
        return np.asarray(np.clip(amplified, -_HALF, _HALF - 1), np.int16)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @cached_property
    def _pins(self) -> NDArray[np.int16]:
        """For every level; a negative one counts from the end."""
        pins = pins_of(np.roll(np.arange(-_HALF, _HALF, dtype=np.int16), _HALF), self.wiring)
        for first, second in self.swapped:
            pins ^= ((pins >> first ^ pins >> second) & 1) * (1 << first | 1 << second)
        for pin in self.flipped:
            pins ^= 1 << pin
        for first, second in self.bridged:
            both = 1 << first | 1 << second
            pins[pins & both != both] &= ~both
        for pin, level in self.stuck.items():
            pins = pins & ~(1 << pin) | level << pin
        return pins

    @cached_property
    def _samples(self) -> NDArray[np.int16]:
        return samples_of(self._pins, USUAL_WIRING)
