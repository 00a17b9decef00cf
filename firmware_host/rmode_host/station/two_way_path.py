"""A remote's path when both ends transmit: its corrections, its clocks and their alarms."""

from collections.abc import Iterator

from rmode_gateware.two_way_frames import Schedule, SetOffset
from rmode_host.asf import Remote, Site
from rmode_host.asf.two_way import Method
from rmode_host.asf.two_way.baseline import Sender, baseline_of
from rmode_host.asf.two_way.comparison import GnssComparison
from rmode_host.asf.two_way.steered import SteeredLink
from rmode_host.asf.two_way.transfer import TimeTransfer
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.service.alarms import Alarm
from rmode_host.station.ends import EndSecond
from rmode_host.station.paths import RemotePath
from rmode_host.station.records import Clocks, LiveCorrection, WithClocks
from rmode_host.weather import Weather

_ONE_WAY_AFTER_CYCLES = 3
_GNSS_CURRENT_S = 5


class TwoWayPath(RemotePath):
    """Each second is measured one way, with the clocks' offset that the turns before predict."""

    def __init__(self, site: Site, remote: Remote, schedule: Schedule) -> None:
        super().__init__(site, remote)
        self._schedule = schedule
        self._link, self._transfer = SteeredLink(baseline_of(site, remote)), TimeTransfer()
        calibrated = "equipment_delay_ns" in remote.model_fields_set
        self._comparison = GnssComparison(site.two_way.gnss_limit_ns, calibrated=calibrated)
        self._gnss: tuple[int, float | None] = 0, None
        self._clocks: Clocks | None = None

    def exchange(
        self, utc: int, hub: EndSecond, remote: EndSecond, weather: Weather | None
    ) -> None:
        """Take one second from both ends."""
        sender, end = (Sender.REMOTE, remote) if hub.turn else (Sender.HUB, hub)
        ours = hub.turn == remote.turn and hub.turn in (0, self._schedule.own) and end.on_air
        self._link.steer(utc, hub.steering_ns_s - remote.steering_ns_s)
        if (
            now := ours
            and hub.delay
            and remote.delay
            and self._link.add(sender, hub.delay, remote.delay)
        ):
            figures_ns = now.asf_ns, now.noise_ns, now.clock.sigma_ns
            asf_m, noise_m, clocks_m = (METRES_PER_NS * each for each in figures_ns)
            self._take(utc, asf_m, noise_m, clocks_m, weather)
        # The pulses opened the second.
        clock = self._link.clock_at(utc - 0.5)
        if clock and hub.gnss_error_ns is not None and remote.gnss_error_ns is not None:
            self._gnss = utc, self._comparison.add(clock, hub.gnss_error_ns, remote.gnss_error_ns)

    def lose_clocks(self) -> None:
        self._link.restart()

    def offset(self, utc: int) -> SetOffset | None:
        """For time transfer, once the remote has reported that second."""
        return self._transfer.command(utc, self._link.clock_at(utc + 1))

    def correction(self, utc: int, weather: Weather | None) -> LiveCorrection:
        correction, self._clocks = super().correction(utc, weather), None
        if (clock := self._link.clock_at(utc)) is None:
            return correction
        cycle_s = self._schedule.turns * self._schedule.turn_s
        method = Method.ONE_WAY if clock.age_s > _ONE_WAY_AFTER_CYCLES * cycle_s else Method.TWO_WAY
        gnss_ns = self._gnss[1] if utc - self._gnss[0] <= _GNSS_CURRENT_S else None
        self._clocks = Clocks(clock.clock_ns, method, clock.sigma_ns, gnss_ns)
        return WithClocks.of(correction, self._clocks)

    def alarms(self) -> Iterator[Alarm]:
        yield from super().alarms()
        if self._comparison.parted:
            message = "its GNSS pulse has parted from the hub's: one of them may be spoofed"
            yield Alarm("gnss_parted", self.name, message)
        if self._clocks and self._clocks.method == Method.ONE_WAY:
            message = "a direction has failed, so the clocks' offset is carried on from before"
            yield Alarm("one_way", self.name, message)

    def forget(self) -> None:
        super().forget()
        self.lose_clocks()

    def go_back(self, seconds: int) -> None:
        super().go_back(seconds)
        self.lose_clocks()
        self._transfer = TimeTransfer()
