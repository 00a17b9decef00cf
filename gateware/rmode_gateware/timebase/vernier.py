"""The fine half of the time-interval counter, which runs at the carrier's rate."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import COUNTER_STEPS
from rmode_gateware.transmitter import CARRIER_DOMAIN

__all__ = ["PadVernier", "Vernier"]


class Vernier(wiring.Component):
    """Says in which sixteenth of a `sync` clock the asynchronous `i` rose.

    `pulse` rises LATENCY clocks later and lasts one; `fraction` holds until the next. Both change
    early in a `sync` clock. The `sync` edges come through a synchroniser like that of `i`, so
    the two delays cancel.
    """

    LATENCY = 1
    _INPUT_REGISTERS = 0

    i: In(1)
    pulse: Out(1)
    fraction: Out(range(COUNTER_STEPS))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        toggle = Signal()
        m.d.sync += toggle.eq(~toggle)

        level, level_before = Signal(), Signal()
        toggled, toggled_before = Signal(), Signal()
        m.submodules.pulse_synchroniser = FFSynchronizer(self.i, level, o_domain=CARRIER_DOMAIN)
        m.submodules.clock_synchroniser = FFSynchronizer(
            toggle, toggled, o_domain=CARRIER_DOMAIN, stages=2 + self._INPUT_REGISTERS
        )
        rose, new_clock = Signal(), Signal()
        m.d[CARRIER_DOMAIN] += [
            level_before.eq(level),
            toggled_before.eq(toggled),
            rose.eq(level & ~level_before),
            new_clock.eq(toggled != toggled_before),
        ]

        # Both count one cycle behind, so that each path is a single LUT at this rate.
        step, rose_at = Signal.like(self.fraction), Signal.like(self.fraction)
        just_rose, seen = Signal(), Signal()
        m.d[CARRIER_DOMAIN] += [step.eq(step + 1), just_rose.eq(rose)]
        with m.If(just_rose):
            m.d[CARRIER_DOMAIN] += [rose_at.eq(step), seen.eq(1)]
        with m.If(new_clock):
            m.d[CARRIER_DOMAIN] += step.eq(0)
        closing = Signal()
        m.d[CARRIER_DOMAIN] += closing.eq(new_clock)
        with m.If(closing):
            m.d[CARRIER_DOMAIN] += [
                self.pulse.eq(seen),
                self.fraction.eq(rose_at),
                seen.eq(just_rose),
            ]
        return m


class PadVernier(Vernier):
    """Times the input of a register in the carrier's domain, such as a pad's, that drives `i`."""

    _INPUT_REGISTERS = 1
