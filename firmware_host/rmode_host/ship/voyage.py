"""From events to fixes. The same events always give the same fixes, live or from the record."""

import math
from collections import deque

from rmode_host.navigation import (
    NS_PER_S,
    Corrections,
    Dynamics,
    FilterSettings,
    Fix,
    FixSettings,
    Navigator,
    NavigatorSettings,
    Pause,
    Range,
    RangeCorrection,
)
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.ship.events import Event, GnssPlace, Measured, Restart, Tick
from rmode_host.ship.settings import MAX_STATIONS, ShipSettings
from rmode_host.ship.watch import GnssWatch

_OVERTAKEN_NS = NS_PER_S
"""A fix that is no further behind the last is held back. One that is shows a step of the time."""


class Voyage:
    def __init__(self, settings: ShipSettings, tell: Tell = tell_nobody) -> None:
        self._settings, self._tell = settings, tell
        self._added_sigma_m = settings.filter.uncorrected_sigma_m or 0.0
        self._start()
        self.watch = GnssWatch(settings.gnss.bound_m)
        self.fix: Fix | None = None
        """The newest."""

    def feed(self, event: Event) -> Fix | None:
        match event:
            case Measured():
                return self._given(self._fix_from(event), ranged=True)
            case Tick():
                return self._given(self._navigator.predict(event.utc_ns), ranged=False)
            case GnssPlace():
                self.watch.compare(event)
            case RangeCorrection():
                self._waiting.append(event)
            case Restart():
                self._start()
        return None

    def _start(self) -> None:
        settings = self._settings
        self._corrections = Corrections() if settings.sender else None
        self._navigator = Navigator(
            settings.stations, _navigator_settings(settings), self._corrections, self._tell
        )
        # Only a range takes them up, and an AIS receiver goes on while the board is unplugged.
        self._waiting: deque[RangeCorrection] = deque(maxlen=4 * MAX_STATIONS)

    def _fix_from(self, measured: Measured) -> Fix | None:
        while self._corrections is not None and self._waiting:
            self._corrections.add(self._waiting.popleft())
        sigma_m = math.hypot(measured.sigma_m, self._added_sigma_m)
        fixes = self._navigator.feed(Range(*measured[:3], sigma_m, steady_m=measured.steady_m))
        # A pause with a later time closes the epoch, so the fix does not wait for the next burst.
        fixes += self._navigator.feed(Pause(measured.utc_ns + 1))
        return fixes[-1] if fixes else None

    def _given(self, fix: Fix | None, *, ranged: bool) -> Fix | None:
        last = self.fix
        if not fix:
            return None
        overtaken = last and 0 <= last.utc_ns - fix.utc_ns < _OVERTAKEN_NS
        if last and overtaken and (fix.usable or not last.usable):
            return None
        self.fix = fix
        self.watch.note(fix, ranged=ranged)
        return fix


def _navigator_settings(settings: ShipSettings) -> NavigatorSettings:
    given = settings.filter
    dynamics = Dynamics(
        velocity_walk_m_s=given.velocity_walk_m_s,
        speed_walk_m_s=given.speed_walk_m_s,
        clock_walk_m=given.clock_walk_m,
        drift_walk_m_s=given.drift_walk_m_s,
    )
    fixing = FixSettings(
        height_m=settings.ship.height_m,
        refractive_index=given.refractive_index,
        near=given.near,
        alert_limit_m=given.alert_limit_m,
    )
    filtering = FilterSettings(dynamics=dynamics, coast_s=given.coast_s)
    return NavigatorSettings(fixing=fixing, filtering=filtering)
