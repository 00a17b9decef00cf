"""A board's bursts on its oscillator's own count, with all that GNSS did to its PPS undone."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from rmode_gateware.clock_plan import TIME_FRACTION_BITS, ClockState, Oscillator
from rmode_gateware.frames import Status
from rmode_gateware.plan import CLOCK_HZ
from rmode_host.ais.board import BurstTimer, Doubt
from rmode_host.ais.board import TimedBurst as AisBurst
from rmode_host.ais.sentences import header_of
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.cold_start.start import ColdBurst, ColdStart
from rmode_host.link.kinds import BurstStationFrame
from rmode_host.link.labels import restarted
from rmode_host.vdes.board import SnapshotTimer
from rmode_host.vdes.board import TimedBurst as VdesBurst
from rmode_host.vdes.sequences import Bits

_LEAST_JUMP_CLOCKS = 4 - CLOCK_HZ // 2
"""A jump is made just after mid-second, and cannot put the PPS in the past."""
_SECONDS_KEPT = 16
_LONGEST_GAP_S = 10
"""A longer one may hide a reset."""
_MOST_WAITING = 1024
_STEERED_FOR_S = 30
_STEERED = (
    "GNSS is steering the board's oscillator, so its bursts are not ranged;"
    " take the GNSS PPS off the board, or build it with --oscillator external"
)


class _Start(NamedTuple):
    """Of one of the board's seconds."""

    late_clocks: int
    """How far jumps had moved its PPS."""
    frame: int
    """The number of the frame that said so."""


class ColdBoard:
    """Takes all that `LiveReader.feed_whole` or `read_whole_log` gives, and ignores their labels.

    With `sequences` the board is a VDES one, and otherwise an AIS one. `steering` accepts an
    oscillator that GNSS steers, as on shore.
    """

    def __init__(
        self,
        start: ColdStart,
        method: Method = Method.ML,
        bit_rate: BitRate | None = None,
        *,
        sequences: Mapping[str, Bits] | None = None,
        steering: bool = False,
    ) -> None:
        self.start, self._steering = start, steering
        self._timer: BurstTimer | SnapshotTimer = (
            SnapshotTimer(sequences, bit_rate or BitRate.EXACT)
            if sequences
            else BurstTimer(method, bit_rate or BitRate.FIT, self._began_s)
        )
        self._waiting = deque[AisBurst | VdesBurst]()
        self._starts: dict[int, _Start] = {}
        self._previous: Status | None = None
        self._frames = self._late_clocks = self._steered_until = 0

    @property
    def steered(self) -> bool:
        """Bursts are not ranged, because GNSS has been steering the oscillator."""
        return bool(self._previous and self._previous.second < self._steered_until)

    def feed(self, item: object, now_s: float | None = None) -> list[ColdBurst]:
        """`now_s` is when it came. Only `ColdStart.hear`, `assume` and `utc_s` need that."""
        bursts = self._count(item.status, now_s) if isinstance(item, BurstStationFrame) else []
        self._waiting += self._timer.feed(item)
        return bursts + self._release()

    def idle(self) -> list[ColdBurst]:
        """Give the bursts that wait only to be put in order. One that is overtaken has no slot."""
        self._waiting += self._timer.idle() if isinstance(self._timer, BurstTimer) else []
        return self._release()

    def flush(self) -> list[ColdBurst]:
        """Give up waiting."""
        return self._drain(patient=False)

    def _began_s(self, second: int) -> float:
        began = self._starts.get(second)
        return second + (began.late_clocks if began else self._late_clocks) / CLOCK_HZ

    def _drain(self, patient: bool = True) -> list[ColdBurst]:
        self._waiting += self._timer.flush() if isinstance(self._timer, BurstTimer) else []
        return self._release(patient)

    def _count(self, status: Status, now_s: float | None) -> list[ColdBurst]:
        """Take a second's frame. If the count broke, give the bursts from before that."""
        before, bursts = self._previous, []
        lost = status.second - before.second - 1 if before else 0
        if before and (restarted(before, status) or lost > _LONGEST_GAP_S):
            bursts = self._drain()
            self._starts, self._late_clocks, self._steered_until = {}, 0, 0
            self.start.restart()
        elif before and lost and (before.health.gnss_pps or status.health.gnss_pps):
            bursts = self._drain()
            self.start.era += 1  # A lost frame may have told of a jump.
        if _is_steered(status) and not self._steering:
            if not self.steered:
                self.start.tell(_STEERED)
            self._steered_until = status.second + _STEERED_FOR_S
        self._previous, self._frames = status, self._frames + 1
        self._starts[status.second] = _Start(self._late_clocks, self._frames)
        self._late_clocks += _jump_clocks(status)
        self._starts[status.second + 1] = _Start(self._late_clocks, self._frames)
        while len(self._starts) > _SECONDS_KEPT:
            del self._starts[min(self._starts)]
        if now_s is not None:
            self.start.pace(self._began_s(status.second + 1), now_s)
        return bursts

    def _release(self, patient: bool = True) -> list[ColdBurst]:
        bursts = []
        while self._waiting:
            burst = self._waiting[0]
            began = self._starts.get(burst.second)
            # After a reset, a second's number may still be here from before it.
            if began and began.frame < burst.frames_before - 2:
                began = None
            may_come = self._frames <= burst.frames_before and len(self._waiting) <= _MOST_WAITING
            if not began and may_come and patient:
                break
            bursts.append(self._range(self._waiting.popleft(), None if self.steered else began))
        return bursts

    def _range(self, burst: AisBurst | VdesBurst, began: _Start | None) -> ColdBurst:
        if began is None:
            doubted = burst.arrival, None, Doubt.TIMEBASE, self.start.era, burst
            if isinstance(burst, VdesBurst):
                return ColdBurst(burst.station, None, *doubted)
            return ColdBurst(f"{header_of(burst.message).mmsi:09}", burst.message, *doubted)
        second, clocks = divmod(burst.second * CLOCK_HZ + began.late_clocks, CLOCK_HZ)
        late_s = clocks / CLOCK_HZ
        if isinstance(burst, VdesBurst):
            moved = replace(burst.arrival, toa_s=late_s + burst.arrival.toa_s)
            return replace(self.start.vdes(burst.station, moved, second), burst=burst)
        arrival = burst.arrival and replace(burst.arrival, toa_s=late_s + burst.arrival.toa_s)
        return replace(self.start.ais(burst.message, arrival, second), burst=burst)


def _jump_clocks(status: Status) -> int:
    """How much longer this second was. The board jumps by the phase error that it reports."""
    if not status.health.stepped:
        return 0
    clocks = (status.clock.phase_error + (1 << TIME_FRACTION_BITS - 1)) >> TIME_FRACTION_BITS
    return max(-clocks, _LEAST_JUMP_CLOCKS)


def _is_steered(status: Status) -> bool:
    """True from the first pulse that agrees, which comes before any steers."""
    can_be = status.oscillator != Oscillator.EXTERNAL and status.clock.state != ClockState.WARM_UP
    return can_be and bool(status.clock.flags.used)
