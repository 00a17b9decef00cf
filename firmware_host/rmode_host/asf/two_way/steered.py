"""A two-way path whose ends say how they steer their oscillators."""

from rmode_host.asf.delays import Delay
from rmode_host.asf.two_way.baseline import Baseline, Sender
from rmode_host.asf.two_way.clock import ClockOffset
from rmode_host.asf.two_way.link import Instant, TwoWayLink

_RATE_MEMORY_S = 64


class SteeredLink:
    """A `TwoWayLink` between the oscillators as they would run free, with the steering put back.

    A loop that is pulling in swerves by nanoseconds a second, which nothing could predict.
    """

    def __init__(self, baseline: Baseline) -> None:
        self._link = TwoWayLink(baseline)
        self._utc: int | None = None
        self._steered_ns = self._ns_s = self._mean_ns_s = 0.0

    def steer(self, utc: int, ns_s: float) -> None:
        """From the middle of that second, steering makes the remote later on the hub so fast."""
        if self._utc is None:
            self._mean_ns_s = ns_s
        elif utc <= self._utc:
            return
        self._steered_ns, self._utc, self._ns_s = self._steered_at(utc), utc, ns_s
        self._mean_ns_s += (ns_s - self._mean_ns_s) / _RATE_MEMORY_S

    def add(self, sender: Sender, hub: Delay, remote: Delay) -> Instant | None:
        free = Delay(remote.utc, remote.delay_ns + self._steered_at(remote.utc), remote.sigma_ns)
        now = self._link.add(sender, hub, free)
        return now and Instant(now.asf_ns, now.noise_ns, self._with_steering(now.clock, hub.utc))

    def clock_at(self, utc: float) -> ClockOffset | None:
        clock = self._link.clock_at(utc)
        return clock and self._with_steering(clock, utc)

    def restart(self) -> None:
        self._link.restart()
        self._utc, self._steered_ns = None, 0.0

    def _steered_at(self, utc: float) -> float:
        return 0.0 if self._utc is None else self._steered_ns + self._ns_s * (utc - self._utc)

    def _with_steering(self, free: ClockOffset, utc: float) -> ClockOffset:
        clock_ns, rate_ns_s = (
            free.clock_ns + self._steered_at(utc),
            free.rate_ns_s + self._mean_ns_s,
        )
        return ClockOffset(clock_ns, free.sigma_ns, rate_ns_s, free.age_s)
