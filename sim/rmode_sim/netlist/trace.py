"""What a top level's output pins did."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import CARRIER_HZ

__all__ = ["STEP_HZ", "Trace"]

STEP_HZ = 2 * CARRIER_HZ


@dataclass(frozen=True)
class Trace:
    pins: dict[str, NDArray[np.int64]]
    """For each, a row of times in steps of `STEP_HZ` and a row of the values that it took then."""

    def changes(self, pin: str) -> int:
        return int(self.pins[pin].shape[1]) - 1

    def differences(self, other: "Trace") -> dict[str, float]:
        """The pins that differ, each with the first time at which it does, in seconds."""
        found = {}
        for pin, ours in self.pins.items():
            if not np.array_equal(ours, other.pins[pin]):
                steps = np.union1d(ours[0], other.pins[pin][0])
                differs = self._levels(pin, steps) != other._levels(pin, steps)
                found[pin] = float(steps[differs.argmax()]) / STEP_HZ
        return found

    def heard(self, pin: str, baud: int) -> bytes:
        """The bytes on a serial line, less any that has no stop bit."""
        steps, levels = self.pins[pin]
        middles = (np.arange(1, 10) + 0.5) * STEP_HZ / baud
        data, idle_from = bytearray(), 0.0
        for start in steps[levels == 0]:
            if start > idle_from:
                *bits, stop = self._levels(pin, (start + middles).astype(np.int64))
                data += bytes(np.packbits(bits, bitorder="little")) * int(stop)
                idle_from = start + middles[-1]
        return bytes(data)

    def _levels(self, pin: str, steps: NDArray[np.int64]) -> NDArray[np.int64]:
        times, levels = self.pins[pin]
        held: NDArray[np.int64] = levels[np.searchsorted(times, steps, "right") - 1]
        return held
