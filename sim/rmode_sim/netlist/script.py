"""What is done to a top level's pins, clock by clock of the reference."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.plan import CLOCK_HZ
from rmode_host.errors import InputError

__all__ = ["CONTROLS", "Script"]

CONTROLS = {"carrier_runs": 1, "board_runs": 1, "leap": 1, "leap_register": 5, "leap_value": 32}
"""The harness's own inputs, and their widths. They are set as pins are."""


class Script:
    """Every pin starts low, and all clocks run. Only `wait` and `leap` move `now` on.

    A pin is named as its port is, less the `__io`. It changes in the middle of a clock. Setting
    `carrier_runs` or `board_runs` to 0 stops that clock, which saves time while it has no work.
    """

    def __init__(self) -> None:
        self.now = 0
        self.registers: list[str] = []
        """Those that `leap` sets."""
        self._changes: dict[str, list[NDArray[np.int64]]] = defaultdict(list)
        self.set(carrier_runs=1, board_runs=1)

    def wait(self, clocks: int) -> None:
        self.now += clocks

    def set(self, **pins: int) -> None:
        for pin, value in pins.items():
            self.feed(pin, [value])

    def feed(self, pin: str, values: ArrayLike, clocks_each: float = 1) -> None:
        """The values in turn, from now. The last one stays."""
        levels = np.asarray(values, np.int64)
        clocks = self.now + np.rint(np.arange(len(levels)) * clocks_each).astype(np.int64)
        self._changes[pin].append(np.stack([clocks, levels]))

    def send(self, pin: str, data: bytes, baud: int) -> None:
        """8N1, from now."""
        bits = [(0x200 | byte << 1) >> place & 1 for byte in data for place in range(10)]
        self.feed(pin, bits, CLOCK_HZ / baud)

    def leap(self, register: str, value: int) -> None:
        """Set a counter inside the design, to skip time. This takes two clocks.

        `register` is the end of its dotted name, such as `divider.phase`.
        """
        if register not in self.registers:
            self.registers.append(register)
        self.set(leap_register=self.registers.index(register), leap_value=value)
        self.feed("leap", [1, 0])
        self.wait(2)

    def changes(self, widths: Mapping[str, int]) -> NDArray[np.uint64]:
        """Rows of a clock and all the pins, packed from bit 0 up. The last row is `now`."""
        if unknown := self._changes.keys() - widths.keys():
            raise InputError(f"there is no input {min(unknown)}, only {', '.join(widths)}")
        pins = {pin: np.hstack([[[0], [0]], *self._changes.get(pin, [])]) for pin in widths}
        clocks = np.unique(np.concatenate([[self.now], *(each[0] for each in pins.values())]))
        clocks = clocks[clocks <= self.now]
        packed, place = np.zeros(len(clocks), np.uint64), 0
        for pin, width in widths.items():
            times, levels = pins[pin][:, np.argsort(pins[pin][0], kind="stable")]
            held = levels[np.searchsorted(times, clocks, "right") - 1] & (1 << width) - 1
            packed |= held.astype(np.uint64) << np.uint64(place)
            place += width
        return np.column_stack([clocks.astype(np.uint64), packed])
