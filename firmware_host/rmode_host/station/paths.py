"""One remote's path: from paired delays to a correction for any second, measured or not."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rmode_host.asf import CODE_PERIOD_NS, Delay, Remote, Site
from rmode_host.asf.model import AsfModel, Measured, predict
from rmode_host.asf.site import AnySite
from rmode_host.broadcast import Source
from rmode_host.geodesy import METRES_PER_NS, distance_m
from rmode_host.service.alarms import Alarm
from rmode_host.station.ends import others_turns_s
from rmode_host.station.records import LiveCorrection
from rmode_host.station.smoothing import Estimate, Smoother
from rmode_host.weather import Weather

MEASURED_FOR_S = 5
"""An older measurement no longer makes a correction `measured`."""


class Geometry(NamedTuple):
    offset_ns: float
    """What T_B - T_A would be with no ASF: the longer path, and the equipment."""
    distance_m: float


def fixed_remotes(site: AnySite) -> list[Remote]:
    """A remote that moves has no path of its own, and is for `rmode correct --track`."""
    return [remote for remote in site.remote if remote.lat is not None]


def geometry(site: Site, remote: Remote) -> Geometry:
    transmitter, place = site.transmitter.position(), remote.position()
    assert place is not None
    remote_m = float(distance_m(transmitter, place))
    longer_m = remote_m - float(distance_m(transmitter, site.reference.position()))
    equipment_ns = remote.equipment_delay_ns - site.reference.equipment_delay_ns
    return Geometry(longer_m / METRES_PER_NS + equipment_ns, remote_m)


class RemotePath:
    """With no `model`, the last value stands in through an outage, and grows less sure."""

    def __init__(self, site: Site, remote: Remote) -> None:
        self.name = remote.name
        self.model: AsfModel | None = None
        self.implausible_m: float | None = None
        """The newest measurement, if it was beyond `max_asf_m`."""
        self._settings = site.station
        self._offset_ns, self._distance_m = geometry(site, remote)
        self._gnss_ns = math.hypot(remote.clock_sigma_ns, site.reference.clock_sigma_ns)
        self._measured_for_s = MEASURED_FOR_S + others_turns_s(site)
        self._smoother = Smoother(site.station.wander_m, others_turns_s(site))
        self._raw: tuple[int, float | None] = 0, None
        # As they were at the newest measurement that the estimate rests on:
        self._clocks_m = 0.0
        self._weather: Weather | None = None

    @property
    def outliers(self) -> int:
        return self._smoother.outliers

    def measure(self, reference: Delay, remote: Delay, weather: Weather | None) -> None:
        """Take one second's delays, with their sigmas. An earlier second than the last is lost."""
        # The code repeats, so a delay just short of one period is a small negative one.
        difference_ns = math.remainder(remote.delay_ns - reference.delay_ns, CODE_PERIOD_NS)
        asf_m = (difference_ns - self._offset_ns) * METRES_PER_NS
        noise_m = math.hypot(remote.sigma_ns or 0, reference.sigma_ns or 0) * METRES_PER_NS
        loops_ns = remote.clock_sigma_ns or 0, reference.clock_sigma_ns or 0
        clocks_m = math.hypot(self._gnss_ns, *loops_ns) * METRES_PER_NS
        self._take(remote.utc, asf_m, noise_m, clocks_m, weather)

    def _take(
        self, utc: int, asf_m: float, noise_m: float, clocks_m: float, weather: Weather | None
    ) -> None:
        if utc <= self._raw[0]:
            return
        self._raw = utc, asf_m
        self.implausible_m = asf_m if abs(asf_m) > self._settings.max_asf_m else None
        if self.implausible_m is None and self._smoother.add(utc, asf_m, noise_m):
            # The clocks wander too slowly for smoothing to lessen their error.
            self._clocks_m, self._weather = clocks_m, weather

    def alarms(self) -> Iterator[Alarm]:
        if self.implausible_m is not None:
            advice = "check the ports, the coordinates and the equipment delays"
            yield Alarm("implausible", self.name, f"an ASF of {self.implausible_m:.0f} m; {advice}")

    def correction(self, utc: int, weather: Weather | None) -> LiveCorrection:
        raw_m = self._raw[1] if self._raw[0] == utc else None
        estimate, settings = self._smoother.estimate, self._settings
        if estimate and 0 <= (age_s := utc - estimate.utc) <= settings.max_age_s:
            source = Source.MEASURED if age_s <= self._measured_for_s else Source.MODEL
            if source == Source.MODEL and self.model:
                asf_m, sigma_m = self._predict(self.model, estimate, utc, weather)
            else:
                asf_m, sigma_m = estimate.asf_m, self._sigma_m(estimate, utc)
            if sigma_m <= settings.max_sigma_m and abs(asf_m) <= settings.max_asf_m:
                figures = asf_m, sigma_m, age_s, raw_m
                return LiveCorrection(utc, self.name, source, *figures, self._distance_m)
        return LiveCorrection(
            utc, self.name, Source.NONE, None, None, None, raw_m, self._distance_m
        )

    def resume(self, last: Measured) -> None:
        """Go on from a measurement of an earlier run."""
        self._smoother.restart(Estimate(last.utc, last.asf_m, 0.0))
        self._clocks_m, self._weather = last.sigma_m or 0.0, last.weather

    def forget(self) -> None:
        """The measurements so far were paired wrongly."""
        self._smoother.restart()
        self._raw = 0, None

    def go_back(self, seconds: int) -> None:
        """Time has been set back. The last measurement keeps its age."""
        if estimate := self._smoother.estimate:
            estimate.utc -= seconds
        self._smoother.restart(estimate)
        self._raw = 0, None

    def _sigma_m(self, estimate: Estimate, utc: int) -> float:
        return math.sqrt(self._smoother.variance_m2(estimate, utc) + self._clocks_m**2)

    def _predict(
        self, model: AsfModel, estimate: Estimate, utc: int, weather: Weather | None
    ) -> tuple[float, float]:
        sigma_m = self._sigma_m(estimate, estimate.utc + self._measured_for_s)
        last = Measured(estimate.utc, estimate.asf_m, sigma_m, self._weather)
        prediction = predict(model, utc, last, weather)
        return (prediction.asf_m, prediction.sigma_m) if prediction else (math.nan, math.inf)
