"""Measures the reference against the board's own oscillator."""

from fractions import Fraction
from math import ceil

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Out

from rmode_gateware.plan import CLOCK_HZ

BOARD_DOMAIN = "board"
"""Runs on the board's own oscillator, which has nothing to do with the reference."""

_TICK_CYCLES = 16
"""Of the reference. A 12 MHz oscillator can then count one of up to 190 MHz."""
_TOLERANCE = Fraction(500, 10**6)
"""Several times a crystal's error and a cold rubidium's sweep together."""
_GAP_TICKS = 2


class ReferenceMeter(wiring.Component):
    """Counts the `sync` clock, in reset or not, in windows of the board's clock.

    `done` follows each window, and what is said of it then holds until the next: its `hz` was
    `tuned` to 10 MHz, or `repeated` that of the window before; it was `right` if it had no gap too.
    `gap` is high while the clock has stopped, from 3.2 µs into that at the latest.
    """

    done: Out(1)
    hz: Out(32)
    tuned: Out(1)
    repeated: Out(1)
    right: Out(1)
    gap: Out(1)

    def __init__(self, board_hz: int, windows_per_s: int) -> None:
        self.board_hz, self.windows_per_s = board_hz, windows_per_s
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        board, tick = m.d[BOARD_DOMAIN], self._ticks(m)
        expected = Fraction(CLOCK_HZ, _TICK_CYCLES * self.windows_per_s)
        slack = ceil(expected * _TOLERANCE) + 1

        patience = ceil(Fraction(_GAP_TICKS * _TICK_CYCLES * self.board_hz, CLOCK_HZ))
        silence = Signal(range(patience + 1))
        m.d.comb += self.gap.eq(silence == patience)
        board += silence.eq(silence + ~self.gap)
        with m.If(tick):
            board += silence.eq(0)

        window = self.board_hz // self.windows_per_s
        clock = Signal(range(window))
        count, last_count, gapped = Signal.like(clock), Signal.like(clock), Signal()
        board += [clock.eq(clock + 1), count.eq(count + tick), gapped.eq(gapped | self.gap)]
        board += self.done.eq(clock == window - 1)
        with m.If(clock == window - 1):
            tuned = _within(count - round(expected), slack)
            board += [
                self.tuned.eq(tuned),
                self.right.eq(tuned & ~gapped),
                self.repeated.eq(_within(count - last_count, slack)),
                last_count.eq(count),
                clock.eq(0),
                count.eq(tick),
                gapped.eq(0),
            ]
        m.d.comb += self.hz.eq(last_count * (_TICK_CYCLES * self.windows_per_s))
        return m

    def _ticks(self, m: Module) -> Value:
        cycles = Signal(range(2 * _TICK_CYCLES), reset_less=True)
        m.d.sync += cycles.eq(cycles + 1)
        level, level_before = Signal(), Signal()
        m.submodules.synchroniser = FFSynchronizer(cycles[-1], level, o_domain=BOARD_DOMAIN)
        m.d[BOARD_DOMAIN] += level_before.eq(level)
        return level != level_before


def _within(error: Value, slack: int) -> Value:
    return (error >= -slack) & (error <= slack)
