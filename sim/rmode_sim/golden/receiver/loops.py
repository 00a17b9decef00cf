"""The search, the carrier and code loops, and the state machine that steers them."""

from dataclasses import dataclass

from rmode_gateware.dsp.design import OFFSET_BITS, PHASE_BITS
from rmode_gateware.plan import Discriminator, ReceiverState
from rmode_gateware.receiver import design
from rmode_gateware.receiver.design import DELAY_FRACTION_BITS, Spacing
from rmode_sim.golden.dsp.integers import rough_abs, wrapped
from rmode_sim.golden.receiver.baseband import Replica
from rmode_sim.golden.receiver.peak import Peak

_SHAPE_AGE = design.SPREAD_PERIODS - design.SHAPE_PERIODS


@dataclass(frozen=True)
class Capture:
    offset: int
    delay: int


class SearchModel:
    def __init__(self) -> None:
        self._peaks: list[Peak] = []

    @property
    def offset(self) -> int:
        return _bin_offset(len(self._peaks))

    def step(self, peak: Peak) -> Capture | None:
        """The strongest signal of a sweep, at that sweep's end."""
        self._peaks.append(peak)
        if len(self._peaks) < design.SEARCH_BINS:
            return None
        found = [(n, peak) for n, peak in enumerate(self._peaks) if peak.strongest_present]
        self._peaks = []
        if not found:
            return None
        n, best = max(found, key=lambda entry: entry[1].strongest_magnitude)
        return Capture(_bin_offset(n), best.strongest * Spacing.HALF.quanta)


def _bin_offset(n: int) -> int:
    return design.SEARCH_START + n * design.SEARCH_STEP


class CarrierLoopModel:
    def __init__(self) -> None:
        self.offset = self._frequency = self._last_phase = 0

    def start(self, offset: int) -> None:
        self.offset = self._frequency = offset

    def step(self, phase: int, *, steer: bool, by_phase: bool) -> None:
        kick = 0
        if steer and by_phase:
            self._frequency += phase >> design.PLL_INTEGRAL_SHIFT
            kick = phase >> design.PLL_PROPORTIONAL_SHIFT
        elif steer:
            turned = wrapped(phase - self._last_phase, PHASE_BITS)
            self._frequency += turned >> design.FLL_SHIFT
        self.offset = wrapped(self._frequency + kick, OFFSET_BITS)
        self._last_phase = phase


class CodeLoopModel:
    def __init__(self) -> None:
        self._delay = self._slope = 0
        self.estimate = 0
        self.saturated = False

    @property
    def delay(self) -> int:
        return self._delay >> DELAY_FRACTION_BITS

    def start(self, delay: int) -> None:
        self._delay = delay << DELAY_FRACTION_BITS

    def step(self, peak: Peak, *, steer: bool, spacing: Spacing, fresh: bool, fast: bool) -> None:
        if fresh:
            self._slope = peak.slope
        elif steer:
            self._slope += peak.slope - self._slope >> design.SLOPE_SHIFT
        numerator = 2 * rough_abs(peak.late_minus_early) * spacing.quanta
        denominator = self._slope * design.MAX_CODE_ERROR
        self.saturated = numerator >= denominator
        one = 1 << design.QUOTIENT_BITS
        quotient = one - 1 if self.saturated else numerator * one // denominator
        error = (quotient * design.MAX_CODE_ERROR << DELAY_FRACTION_BITS) // one
        self.estimate = self.delay << DELAY_FRACTION_BITS
        self.estimate += -error if peak.late_minus_early < 0 else error
        if steer:
            shift = design.PULL_IN_SHIFT if fast else design.TRACKING_SHIFT
            self._delay += self.estimate - self._delay >> shift


@dataclass(frozen=True)
class Period:
    """What the loops made of one code period."""

    state: int
    settled: bool
    present: bool
    phase_locked: bool
    saturated: bool
    delay: int
    magnitude: int
    offset: int


class TrackerModel:
    def __init__(self) -> None:
        self.state = ReceiverState.SEARCH
        self._age = self._misses = 0
        self._sharp = False
        self._search = SearchModel()
        self._carrier = CarrierLoopModel()
        self._code = CodeLoopModel()
        self._source = 0
        self._bookmarks: dict[int, Capture] = {}

    @property
    def offset(self) -> int:
        return self._search.offset if self.state == ReceiverState.SEARCH else self._carrier.offset

    def replica(self, discriminator: int) -> Replica:
        if self.state == ReceiverState.SEARCH:
            return Replica(design.SEARCH_DELAY, Spacing.HALF)
        if self.state == ReceiverState.TRACK and discriminator == Discriminator.NARROW:
            return Replica(self._code.delay, Spacing.FINEST if self._sharp else Spacing.SIXTEENTH)
        return Replica(self._code.delay, Spacing.EIGHTH)

    def step(
        self, peak: Peak, discriminator: int, *, retuned: bool, source: int | None = None
    ) -> Period:
        """`source` is given at the end of the guard."""
        state, offset = self.state, self.offset
        settled = state == ReceiverState.TRACK and self._age == design.SETTLE_PERIODS
        pulled_in = state in (ReceiverState.SPREAD, ReceiverState.TRACK)
        phase_locked = -design.PHASE_LOCK_LIMIT <= peak.phase < design.PHASE_LOCK_LIMIT
        self._carrier.step(
            peak.phase, steer=peak.present and (pulled_in or self._age > 0), by_phase=pulled_in
        )
        self._code.step(
            peak,
            steer=peak.present and pulled_in and self._age > 0,
            spacing=self.replica(discriminator).spacing,
            fresh=self._age == 1,
            fast=not settled,
        )
        if settled and peak.present and phase_locked:
            self._bookmarks[self._source] = Capture(self._carrier.offset, self._code.delay)
        if retuned or source not in (None, self._source):
            self._source = self._source if source is None else source
            self._search = SearchModel()
            self._enter(ReceiverState.SEARCH)
            self._start(None if retuned else self._bookmarks.get(self._source))
        elif state == ReceiverState.SEARCH:
            self._start(self._search.step(peak))
        elif state == ReceiverState.SPREAD and self._age >= _SHAPE_AGE:
            self._sharp |= peak.sharp
            self._follow(good=peak.present and peak.triangular)
        else:
            self._follow(good=peak.present and (phase_locked or not settled))
        return Period(
            state=state,
            settled=settled and not retuned,
            present=peak.present,
            phase_locked=phase_locked,
            saturated=self._code.saturated,
            delay=self._code.estimate,
            magnitude=peak.magnitude,
            offset=offset,
        )

    def _start(self, capture: Capture | None) -> None:
        if capture:
            self._carrier.start(capture.offset)
            self._code.start(capture.delay)
            self._misses, self._sharp = 0, False
            self._enter(ReceiverState.CENTRE)

    def _follow(self, *, good: bool) -> None:
        self._misses = max(self._misses - 1, 0) if good else self._misses + design.MISS_PENALTY
        self._age = min(self._age + 1, design.SETTLE_PERIODS)
        in_range = design.MIN_DELAY <= self._code.delay <= design.MAX_DELAY
        if self._misses >= design.LOSS_OF_LOCK or not in_range:
            self._enter(ReceiverState.SEARCH)
        elif self.state == ReceiverState.CENTRE and self._age == design.CENTRE_PERIODS:
            self._enter(ReceiverState.SPREAD)
        elif self.state == ReceiverState.SPREAD and self._age == design.SPREAD_PERIODS:
            self._enter(ReceiverState.TRACK)

    def _enter(self, state: ReceiverState) -> None:
        self.state, self._age = state, 0
