"""What every oscillator driver shares: its ports, and the rule for `ready`."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.link.uart import bit_clocks_of

__all__ = ["OscillatorDriver", "Readiness"]

_MISSES_FORGIVEN = 2


class OscillatorDriver(wiring.Component):
    """Have an oscillator hold `word` after each `update`, and read it back.

    `update` is a strobe once a second. `word` must hold from one to the next, and lie within
    `limit` of zero. An exchange takes under 64 byte times plus the unit's own delays; an `update`
    that comes while the driver is still sending starts no new one. `lock` is asynchronous.

    `ready` says that the unit answers, is locked, and holds what we wrote: see `Readiness`.
    """

    word: In(signed(32))
    update: In(1)
    rx: In(1, init=1)
    tx: Out(1, init=1)
    lock: In(1)
    ready: Out(1)

    def __init__(self, step: float, limit: int, baud: int) -> None:
        self.step = step
        """The fractional frequency that one count adds."""
        self.limit = limit
        """The largest magnitude of `word`."""
        self.baud = baud
        bit_clocks_of(baud)  # Refuses a rate that the clock cannot make.
        super().__init__()


class Readiness(wiring.Component):
    """Judge an oscillator by its seconds, each of which ends with `update`.

    `ready` rises after a second with a `confirmed` and no `fault`. It falls after the third second
    in a row with neither, and at once on a `fault`, so that the next `update` always sees it low.
    """

    update: In(1)
    confirmed: In(1)
    fault: In(1)
    ready: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        confirmed, faulted = Signal(), Signal()
        misses = Signal(range(_MISSES_FORGIVEN + 1))

        with m.If(self.update):
            m.d.sync += [confirmed.eq(0), faulted.eq(0)]
            with m.If(confirmed & ~faulted):
                m.d.sync += [self.ready.eq(1), misses.eq(0)]
            with m.Elif(misses == _MISSES_FORGIVEN):
                m.d.sync += self.ready.eq(0)
            with m.Else():
                m.d.sync += misses.eq(misses + 1)
        with m.If(self.confirmed):
            m.d.sync += confirmed.eq(1)
        with m.If(self.fault):
            m.d.sync += [self.ready.eq(0), faulted.eq(1)]
        return m
