"""What to tell a remote's timebase each second, so that it keeps the hub's time."""

import math

from rmode_gateware.clock_plan import TIME_UNIT_NS
from rmode_gateware.two_way_frames import MAX_OFFSET, SetOffset
from rmode_host.asf.two_way.clock import ClockOffset

_ACCELERATION_NS_S2 = 1e-4
"""Gentle enough for the loop to follow within 7 ns, and for the link to predict the clocks."""
_ON_TIME_NS = 25
_STALE_S = 120
_RESUMING_S = 10


class TimeTransfer:
    """The remote is given its error against an aim, which glides from where it was found to zero.

    That takes 18 minutes from 30 ns, and 2.5 hours from 2 µs.
    """

    def __init__(self) -> None:
        self._aim_ns = self._aim_ns_s = 0.0
        self._utc = -math.inf

    def command(self, utc: int, clock: ClockOffset | None) -> SetOffset | None:
        """None once the offset has not been measured for two minutes: the remote then coasts."""
        if clock is None or clock.age_s > _STALE_S or utc <= self._utc:
            return None
        elapsed_s, self._utc = utc - self._utc, utc
        for _ in range(int(min(elapsed_s, _RESUMING_S))):
            self._glide()
        offset = round((clock.clock_ns - self._aim_ns) / TIME_UNIT_NS)
        if elapsed_s > _RESUMING_S or abs(offset) > MAX_OFFSET:
            # A clock that has only held over is nearer to the hub's rate than a few turns can tell.
            held_over = _RESUMING_S < elapsed_s < math.inf
            self._aim_ns, offset = clock.clock_ns, 0
            self._aim_ns_s = 0.0 if held_over else clock.rate_ns_s
        astray_ns = max(abs(self._aim_ns), abs(offset * TIME_UNIT_NS))
        return SetOffset(offset, int(astray_ns > _ON_TIME_NS))

    def _glide(self) -> None:
        """One second towards the fastest rate from which it can still stop at zero."""
        distance_ns, limit = abs(self._aim_ns), _ACCELERATION_NS_S2
        wanted_ns_s = -math.copysign(
            min(math.sqrt(2 * limit * distance_ns), distance_ns), self._aim_ns
        )
        self._aim_ns_s += min(max(wanted_ns_s - self._aim_ns_s, -limit), limit)
        self._aim_ns += self._aim_ns_s
