"""From a second's 40 periods to its report."""

from amaranth.build import Platform
from amaranth.hdl import Module, ResetInserter, Signal, Value, signed, unsigned
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.dsp.series import Series
from rmode_gateware.frames import Doubts, ReceiverReport
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import CLOCK_HZ, PERIODS_PER_SECOND, ReceiverState
from rmode_gateware.receiver.design import (
    FADE_SHIFT,
    LEAP_SHIFT,
    MAX_CLIPPED_SAMPLES,
    MIN_AMPLITUDE_LEAP_SHIFT,
    MIN_DELAY_LEAP,
    SHARE_FACTOR,
    SHARE_FRACTION_BITS,
    SHARE_SHIFT,
)
from rmode_gateware.receiver.peak import MAGNITUDE_BITS
from rmode_gateware.receiver.tracker import PeriodSignature

_GROWTH = ceil_log2(PERIODS_PER_SECOND)
_SHARE = signed(33)  # Holds ±670 µs.


def _leaps(series: Series, least: Value | int) -> Value:
    """One step is too large to be noise, and larger than `least`."""
    return (series.largest_step > series.steps >> LEAP_SHIFT) & (series.largest_step > least)


class Meter(wiring.Component):
    """Gathers periods, and renews `report` two clocks after one that comes with `last`.

    `offset` is the one that was in force for the period; `carrier_phase` and `clipped_samples`
    are the second's, and are passed on.
    """

    period: In(PeriodSignature())
    last: In(1)
    offset: In(signed(OFFSET_BITS))
    carrier_phase: In(signed(64))
    clipped_samples: In(range(CLOCK_HZ + 1))
    report: Out(layout_of(ReceiverReport))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        period = self.period
        closing = Signal()
        m.d.sync += closing.eq(period.valid & self.last)

        m.submodules.delay = delay = Series(_SHARE, PERIODS_PER_SECOND)
        m.submodules.amplitude = amplitude = Series(unsigned(MAGNITUDE_BITS), PERIODS_PER_SECOND)
        m.d.comb += [
            delay.value.eq((period.delay * SHARE_FACTOR) >> SHARE_SHIFT),
            amplitude.value.eq(period.magnitude),
        ]
        for series in delay, amplitude:
            m.d.comb += [series.valid.eq(period.valid), series.clear.eq(closing)]

        state = Signal(ReceiverState)
        offsets = Signal(signed(OFFSET_BITS + _GROWTH))
        weakest = Signal(MAGNITUDE_BITS, init=-1)
        seen = Signal(layout_of(Doubts))
        gather = Module()
        m.submodules.gather = ResetInserter(closing)(gather)
        with gather.If(period.valid):
            gather.d.sync += [
                state.eq(period.state),
                offsets.eq(offsets + self.offset),
                seen.unsettled.eq(seen.unsettled | ~period.settled),
                seen.faded.eq(seen.faded | ~period.present),
                seen.slipped.eq(seen.slipped | ~period.phase_locked),
                seen.jumped.eq(seen.jumped | period.saturated),
            ]
            with gather.If(period.magnitude < weakest):
                gather.d.sync += weakest.eq(period.magnitude)

        doubts = Signal.like(seen)
        dipped = weakest < amplitude.total >> FADE_SHIFT
        leapt = _leaps(amplitude, amplitude.total >> MIN_AMPLITUDE_LEAP_SHIFT)
        m.d.comb += [
            doubts.unsettled.eq(seen.unsettled),
            doubts.faded.eq(seen.faded | dipped | leapt),
            doubts.slipped.eq(seen.slipped),
            doubts.jumped.eq(seen.jumped | _leaps(delay, MIN_DELAY_LEAP)),
            doubts.overloaded.eq(self.clipped_samples > MAX_CLIPPED_SAMPLES),
        ]
        fields = {
            "state": state,
            "valid": ~doubts.as_value().any(),
            "doubts": doubts,
            "delay_ps": delay.total >> SHARE_FRACTION_BITS,
            "delay_jitter_ps": delay.steps >> SHARE_FRACTION_BITS,
            "amplitude": amplitude.total,
            "amplitude_jitter": amplitude.steps,
            "carrier_offset": offsets,
            "carrier_phase": self.carrier_phase,
            "clipped_samples": self.clipped_samples,
        }
        report = Signal.like(
            self.report, init={"state": ReceiverState.SEARCH, "doubts": {"unsettled": 1}}
        )
        with m.If(closing):
            m.d.sync += [report[name].eq(value) for name, value in fields.items()]
        m.d.comb += self.report.eq(report)
        return m
