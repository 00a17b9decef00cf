"""From a receiver frame's integers to a measurement in physical units."""

import math
from collections import deque
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import fmean
from typing import NamedTuple

from rmode_gateware.frames import Doubts, ReceiverFrame, SelfTestFrame
from rmode_gateware.plan import CLOCK_HZ, OFFSET_FRACTION_BITS, PERIODS_PER_SECOND, ReceiverState

# Two independent Gaussian values of deviation s lie 2 s / sqrt(pi) apart on average.
_SIGMA_PER_MEAN_STEP = math.sqrt(math.pi) / 2
# What quantisation leaves with no noise at all. The steps cannot show it, as it repeats.
_SIGMA_FLOOR_NS = 0.07
_CN0_CEILING_DBHZ = 130.0


class EchoCheck(StrEnum):
    """What the search for echoes made of a second. After the first four, it is not valid."""

    NO_RESPONSE = "no_response"
    """There was no search, so an echo would pass for delay."""
    CLEAR = "clear"
    ECHO = "echo"
    """Echoes were taken out."""
    TONE = "tone"
    """A tone was taken out, and any echoes."""
    UNRESOLVED = "unresolved"
    """The first path is too close to the next, or too weak beside it."""
    UNEXPLAINED = "unexplained"
    """No few paths and tones give the shape that was seen."""
    NO_CHANNEL = "no_channel"
    """The second's channel frame did not come."""
    OTHER_IF = "other_if"
    """The response is for another IF."""


class SignalPath(NamedTuple):
    delay_ns: float
    level_db: float
    """Against the strongest."""


@dataclass(frozen=True)
class Measurement:
    """One second at one receiver. The figures are None if the receiver itself had a doubt.

    After a search for echoes, `valid`, `delay_ns` and `sigma_ns` are the first path's.
    """

    second: int
    state: str
    """S1 to S4."""
    valid: bool
    delay_ns: float | None = None
    sigma_ns: float | None = None
    cn0_dbhz: float | None = None
    offset_hz: float | None = None
    carrier_cycles: float | None = None
    doubts: str = ""
    """Why it is not valid, as words separated by spaces."""
    echo_check: EchoCheck | None = field(default=EchoCheck.NO_RESPONSE, repr=False)
    """None if there is a response, but there was no signal to search."""
    paths: tuple[SignalPath, ...] = field(default=(), repr=False)
    """Those that were found, the earliest first."""
    tracked_delay_ns: float | None = field(default=None, compare=False, repr=False)
    """Of the correlation's peak, which every echo pulls."""
    noise_ns: float | None = field(default=None, compare=False, repr=False)
    """The part of `sigma_ns` that is noise, with nothing for an echo that cannot be seen."""

    @property
    def echoes(self) -> int | None:
        return len(self.paths) - 1 if self.paths else None


class _NoisePool:
    """Averages a noise level over recent seconds, as one second's estimate is 14 % uncertain.

    A value that is out of line starts a new average, so a real change shows at once.
    """

    SECONDS = 8
    OUT_OF_LINE = 1.6

    def __init__(self) -> None:
        self._levels: deque[float] = deque(maxlen=self.SECONDS)

    def clear(self) -> None:
        self._levels.clear()

    def add(self, level: float) -> float:
        mean = fmean(self._levels or [level])
        if not mean / self.OUT_OF_LINE**2 <= level <= mean * self.OUT_OF_LINE:
            self.clear()
        self._levels.append(level)
        return fmean(self._levels)


class MeasurementDecoder:
    """Turns one receiver's frames, taken in order, into measurements."""

    def __init__(self) -> None:
        self._delay_noise = _NoisePool()
        self._amplitude_noise = _NoisePool()
        self._next_second: int | None = None

    def decode(self, frame: ReceiverFrame | SelfTestFrame) -> Measurement:
        report, second = frame.report, frame.status.second
        state = f"S{report.state}"
        doubts = _doubts(frame)
        if second != self._next_second:
            self._delay_noise.clear()
            self._amplitude_noise.clear()
        if doubts:
            return Measurement(second, state, valid=False, doubts=" ".join(doubts))
        self._next_second = second + 1

        delay_step_ns = self._delay_noise.add(report.delay_jitter_ps / 1000)
        amplitude_step = self._amplitude_noise.add(
            max(report.amplitude_jitter, 1) / report.amplitude
        )
        period_snr = 1 / (2 * (_SIGMA_PER_MEAN_STEP * amplitude_step) ** 2)
        noise_ns = _SIGMA_PER_MEAN_STEP * delay_step_ns / math.sqrt(PERIODS_PER_SECOND)
        sigma_ns = math.hypot(noise_ns, _SIGMA_FLOOR_NS)
        cycle = 1 << OFFSET_FRACTION_BITS
        return Measurement(
            second,
            state,
            valid=True,
            delay_ns=report.delay_ps / 1000,
            sigma_ns=sigma_ns,
            cn0_dbhz=min(10 * math.log10(period_snr * PERIODS_PER_SECOND), _CN0_CEILING_DBHZ),
            offset_hz=report.carrier_offset / PERIODS_PER_SECOND * CLOCK_HZ / cycle,
            carrier_cycles=report.carrier_phase / cycle,
            tracked_delay_ns=report.delay_ps / 1000,
            noise_ns=sigma_ns,
        )


def _doubts(frame: ReceiverFrame | SelfTestFrame) -> list[str]:
    report, health = frame.report, frame.status.health
    doubts = [name for name in Doubts.shapes() if getattr(report.doubts, name)]
    measured = report.valid == 1 and report.state == ReceiverState.TRACK and report.amplitude > 0
    if not measured and not doubts:
        doubts.append("unsettled")
    if "unsettled" in doubts:
        # Loops that are not yet closed always slip and jump.
        doubts = [name for name in doubts if name not in ("slipped", "jumped")]
    if not health.ready or health.stepped:
        doubts.append("timebase")
    if not health.pll_locked:
        doubts.append("pll")
    return doubts
