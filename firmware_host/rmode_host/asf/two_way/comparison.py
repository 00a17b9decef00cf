"""Compares the two ends' GNSS pulses through the link, which no spoofer of GNSS can move."""

from statistics import fmean

from rmode_host.asf.station_settings import GNSS_LIMIT_NS
from rmode_host.asf.two_way.clock import ClockOffset

_SURE_WITHIN_NS = 10
_CONFIRMING_S = 2
_CLEARING_S = 60
_LEARNING_S = 600


class GnssComparison:
    """`parted` rises when two seconds in a row lie beyond `limit_ns`, and falls after 60 within it.

    Unless the site is `calibrated`, the equipment's delays are in the difference too, so its mean
    over the first ten minutes stands for zero.
    """

    def __init__(self, limit_ns: float = GNSS_LIMIT_NS, *, calibrated: bool = True) -> None:
        self.parted = False
        self._limit_ns = limit_ns
        self._learnt_ns: list[float] = []
        self._zero_ns, self._learning = 0.0, not calibrated
        self._contrary_s = 0

    def add(self, clock: ClockOffset, hub_error_ns: float, remote_error_ns: float) -> float | None:
        """How late the remote's GNSS pulse is on the hub's, if the clocks' offset is sure enough.

        Each error is how late that end's PPS was on its own GNSS pulse.
        """
        if clock.sigma_ns > _SURE_WITHIN_NS:
            return None
        late_ns = clock.clock_ns - remote_error_ns + hub_error_ns
        if self._learning and not self._contrary_s:
            self._learnt_ns.append(late_ns)
            self._zero_ns = fmean(self._learnt_ns)
            self._learning = len(self._learnt_ns) < _LEARNING_S
        late_ns -= self._zero_ns
        contrary = (abs(late_ns) > self._limit_ns) != self.parted
        self._contrary_s = self._contrary_s + 1 if contrary else 0
        if self._contrary_s >= (_CLEARING_S if self.parted else _CONFIRMING_S):
            self.parted, self._contrary_s = not self.parted, 0
        return late_ns
