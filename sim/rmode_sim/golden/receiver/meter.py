"""From a second's periods to its report."""

from collections.abc import Sequence
from itertools import pairwise

from rmode_gateware.frames import Doubts, ReceiverReport
from rmode_gateware.receiver import design
from rmode_sim.golden.dsp.integers import rough_abs, wrapped
from rmode_sim.golden.receiver.loops import Period


class MeterModel:
    def __init__(self) -> None:
        self._last_share = self._last_magnitude = 0

    def report(self, periods: Sequence[Period], carrier_phase: int, clipped: int) -> ReceiverReport:
        shares = [period.delay * design.SHARE_FACTOR >> design.SHARE_SHIFT for period in periods]
        magnitudes = [period.magnitude for period in periods]
        delay_steps = _steps([self._last_share, *shares])
        amplitude_steps = _steps([self._last_magnitude, *magnitudes])
        self._last_share, self._last_magnitude = shares[-1], magnitudes[-1]
        amplitude = sum(magnitudes)
        doubts = Doubts(
            unsettled=int(not all(period.settled for period in periods)),
            faded=int(
                not all(period.present for period in periods)
                or min(magnitudes) < amplitude >> design.FADE_SHIFT
                or _leaps(amplitude_steps, amplitude >> design.MIN_AMPLITUDE_LEAP_SHIFT)
            ),
            slipped=int(not all(period.phase_locked for period in periods)),
            jumped=int(
                any(period.saturated for period in periods)
                or _leaps(delay_steps, design.MIN_DELAY_LEAP)
            ),
            overloaded=int(clipped > design.MAX_CLIPPED_SAMPLES),
        )
        return ReceiverReport(
            state=int(periods[-1].state),
            valid=int(doubts.to_bits() == 0),
            doubts=doubts,
            delay_ps=sum(shares) >> design.SHARE_FRACTION_BITS,
            delay_jitter_ps=sum(delay_steps) >> design.SHARE_FRACTION_BITS,
            amplitude=amplitude,
            amplitude_jitter=sum(amplitude_steps),
            carrier_offset=sum(period.offset for period in periods),
            carrier_phase=wrapped(carrier_phase, 64),
            clipped_samples=clipped,
        )


def _steps(values: Sequence[int]) -> list[int]:
    return [rough_abs(after - before) for before, after in pairwise(values)]


def _leaps(steps: Sequence[int], least: int) -> bool:
    return max(steps) > max(sum(steps) >> design.LEAP_SHIFT, least)
