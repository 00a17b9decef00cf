"""The S1 to S4 state machine, and the search and loops that it steers."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.plan import ReceiverState
from rmode_gateware.receiver.bookmarks import BOOKMARK
from rmode_gateware.receiver.design import (
    CENTRE_PERIODS,
    LOSS_OF_LOCK,
    MAX_DELAY,
    MIN_DELAY,
    MISS_PENALTY,
    PHASE_LOCK_LIMIT,
    SEARCH_DELAY,
    SETTLE_PERIODS,
    SHAPE_PERIODS,
    SPREAD_PERIODS,
    Spacing,
)
from rmode_gateware.receiver.edges import REPLICA
from rmode_gateware.receiver.loops import FINE_DELAY, CarrierLoop, CodeLoop
from rmode_gateware.receiver.peak import MAGNITUDE_BITS, PeakSignature
from rmode_gateware.receiver.search import Search


class PeriodSignature(wiring.Signature):
    """What the loops made of one code period, in the clock of `valid`."""

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": Out(1),
                "state": Out(ReceiverState),
                "settled": Out(1),
                "present": Out(1),
                "phase_locked": Out(1),
                "saturated": Out(1),
                "delay": Out(FINE_DELAY),
                "magnitude": Out(MAGNITUDE_BITS),
            }
        )


class Tracker(wiring.Component):
    """Takes each period's peak, and says what to correlate with next.

    S1 searches. S2 puts the centre correlator on the peak and pulls the carrier's frequency in.
    S3, with the others at steps of 1/8 chip, pulls in the carrier's phase and the code. S4 tracks.
    If `narrow`, it closes the steps to 1/128 chip, or to 1/16 where a narrow band has rounded the
    peak and finer steps would only let in the ADC's noise.

    The loops coast through a period without a signal. A few such periods, a peak of the wrong
    shape, a delay out of range, or `retuned` lead back to S1.

    `here` is known at the end of each good period. At the end of one with `resume`, S2 begins from
    `there` if that is known, and otherwise a new search.
    """

    peak: In(PeakSignature())
    narrow: In(1)
    retuned: In(1)
    resume: In(1)
    there: In(BOOKMARK)
    here: Out(BOOKMARK)
    replica: Out(REPLICA)
    offset: Out(signed(OFFSET_BITS))
    state: Out(ReceiverState, init=ReceiverState.SEARCH)
    period: Out(PeriodSignature())

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        peak, period = self.peak, self.period
        new_sweep = Signal()
        m.submodules.search = search = ResetInserter(new_sweep)(Search())
        m.submodules.carrier = carrier = CarrierLoop()
        m.submodules.code = code = CodeLoop()
        wiring.connect(m, wiring.flipped(peak), search.peak, carrier.peak, code.peak)

        age = Signal(range(SETTLE_PERIODS + 1))
        misses = Signal(range(LOSS_OF_LOCK + MISS_PENALTY))
        sharp = Signal()
        searching = self.state == ReceiverState.SEARCH
        tracking = self.state == ReceiverState.TRACK
        spreading = self.state == ReceiverState.SPREAD
        pulled_in = spreading | tracking
        judging = spreading & (age >= SPREAD_PERIODS - SHAPE_PERIODS)
        settled = tracking & (age == SETTLE_PERIODS)
        # A state's first period began under the tuning of the state before.
        clean = age != 0
        m.d.comb += [
            carrier.start_offset.eq(Mux(self.resume, self.there.offset, search.best_offset)),
            carrier.steer.eq(peak.present & (clean | pulled_in)),
            carrier.by_phase.eq(pulled_in),
            code.start_delay.eq(Mux(self.resume, self.there.delay, search.best_delay)),
            code.steer.eq(peak.present & clean & pulled_in),
            code.spacing.eq(self.replica.spacing),
            code.fresh.eq(age == 1),
            code.fast.eq(~settled),
            period.valid.eq(code.done),
            period.state.eq(self.state),
            period.settled.eq(settled & ~self.retuned),
            period.present.eq(peak.present),
            period.phase_locked.eq(
                (peak.phase >= -PHASE_LOCK_LIMIT) & (peak.phase < PHASE_LOCK_LIMIT)
            ),
            period.saturated.eq(code.saturated),
            period.delay.eq(code.estimate),
            period.magnitude.eq(peak.magnitude),
            self.here.known.eq(code.done & settled & peak.present & period.phase_locked),
            self.here.offset.eq(carrier.offset),
            self.here.delay.eq(code.delay),
            self.offset.eq(Mux(searching, search.offset, carrier.offset)),
            self.replica.delay.eq(Mux(searching, SEARCH_DELAY, code.delay)),
        ]
        with m.If(searching):
            m.d.comb += self.replica.spacing.eq(Spacing.HALF)
        with m.Elif(tracking & self.narrow):
            m.d.comb += self.replica.spacing.eq(Mux(sharp, Spacing.FINEST, Spacing.SIXTEENTH))
        with m.Else():
            m.d.comb += self.replica.spacing.eq(Spacing.EIGHTH)

        def enter(state: ReceiverState) -> None:
            m.d.sync += [self.state.eq(state), age.eq(0)]

        with m.If(code.done):
            m.d.comb += new_sweep.eq(self.retuned | self.resume | ~searching)
            with m.If(self.retuned | (self.resume & ~self.there.known)):
                enter(ReceiverState.SEARCH)
            with m.Elif(searching | self.resume):
                m.d.sync += [misses.eq(0), sharp.eq(0)]
                with m.If(search.found | self.resume):
                    m.d.comb += [carrier.start.eq(1), code.start.eq(1)]
                    enter(ReceiverState.CENTRE)
            with m.Else():
                misshapen, slipped = judging & ~peak.triangular, settled & ~period.phase_locked
                good = peak.present & ~misshapen & ~slipped
                lost = ~good & (misses >= LOSS_OF_LOCK - MISS_PENALTY)
                m.d.sync += [
                    misses.eq(Mux(good, misses - (misses != 0), misses + MISS_PENALTY)),
                    age.eq(age + (age != SETTLE_PERIODS)),
                    sharp.eq(sharp | (judging & peak.sharp)),
                ]
                with m.If(lost | (code.delay < MIN_DELAY) | (code.delay > MAX_DELAY)):
                    enter(ReceiverState.SEARCH)
                with m.Elif((self.state == ReceiverState.CENTRE) & (age == CENTRE_PERIODS - 1)):
                    enter(ReceiverState.SPREAD)
                with m.Elif(spreading & (age == SPREAD_PERIODS - 1)):
                    enter(ReceiverState.TRACK)
        return m
