"""The account of stations that have jumped and not come back.

Three stations agree with any position, so the ranges show a jump only as it happens. This
remembers it, and widens the bound of every fix that uses the station. A step that most stations
share is the receiver's clock. Noise that is suspected, but not yet shown, widens the bound too.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from rmode_host.navigation.fixes import Fix, FixSettings, Status, widened
from rmode_host.navigation.news import Tell, dated
from rmode_host.navigation.ranges import NS_PER_S
from rmode_host.navigation.series import Finding

_ACQUITTAL_NS = 300 * NS_PER_S
_LAPSE_NS = 3600 * NS_PER_S
_WAIT_NS = 30 * NS_PER_S
"""For a silent station to say whether its step has lasted."""
_UNNOTICED_SIGMAS, _UNNOTICED_RANGES = 2.5, 2
"""With no station to spare, jitter can move a station's ranges so far, so many in a row, unseen."""
_JITTER_RANGES = 12
_JITTER_SIGMAS = 11
"""A smaller step cannot be told from noise."""


class Smoothing(NamedTuple):
    """What a filter makes of its ranges' noise."""

    gain: float
    """The share of one range's error that it takes in."""
    noise_share: float
    """The share of its fix's variance that more noise would swell. The rest is lasting error."""


@dataclass
class _Jump:
    size_m: float
    largest_m: float
    """Of the steps that make it up."""
    small: bool
    """So small that the way back could pass unseen."""
    utc_ns: int
    doubted_ns: int
    """When a fix last could not vouch for the station."""
    noisy_ranges: int = 0

    def is_over(self, utc_ns: int) -> bool:
        acquitted = utc_ns - self.doubted_ns > _ACQUITTAL_NS
        lapsed = self.small and utc_ns - self.utc_ns > _LAPSE_NS
        return acquitted or lapsed or self.noisy_ranges > (0 if self.small else _JITTER_RANGES)


class Jumps:
    def __init__(self, settings: FixSettings, tell: Tell, *, filtered: bool = False) -> None:
        """A `filtered` fix rests on each station's best ranges, and hardly on a poor latest one."""
        self._settings, self._tell, self._filtered = settings, tell, filtered
        self._jumps: dict[str, _Jump] = {}
        self._steps_m: dict[str, float] = {}
        """Of every station heard since one stepped, until it is known whose step that is."""
        self._unsettled: dict[str, tuple[float, int]] = {}
        """The part of a station's step that may yet change, and when it was heard."""
        self._tolerance_m = 0.0
        self._latest: dict[str, Finding] = {}
        self._recorrected: set[str] = set()
        self._trusted: set[str] = set()
        """Were last in a usable fix. Another's jump may as well be its recovery."""

    def add(self, utc_ns: int, findings: Mapping[str, Finding]) -> None:
        """Take in the findings of an epoch."""
        stepping = self._steps_m or not all(finding.settled for finding in findings.values())
        for station, finding in findings.items():
            self._latest[station] = finding
            if stepping:
                self._note_step(utc_ns, station, finding)
            if finding.recorrected:
                self._recorrected.add(station)
            if jump := self._jumps.get(station):
                # If the station stays this noisy, the jump was only the start of its jitter.
                noisy = jump.largest_m < _JITTER_SIGMAS * finding.sigma_m
                jump.noisy_ranges = jump.noisy_ranges + 1 if noisy else 0
        if any(abs(utc_ns - heard_ns) <= _WAIT_NS for _, heard_ns in self._unsettled.values()):
            return
        if stepping:
            self._settle(utc_ns)
        for station in self._recorrected & self._jumps.keys():
            if self._jumps[station].small:
                del self._jumps[station]
        self._recorrected.clear()

    def covered(self, fix: Fix, heard: Collection[str], smoothing: Smoothing | None = None) -> Fix:
        """The fix, with bounds that cover the jumps of the stations that it uses."""
        gain, noise_share = smoothing or (1, 1)
        used = [station for station in heard if station not in fix.excluded]
        self._review(fix, used)
        sizes_m = [jump.size_m for station, jump in self._jumps.items() if station in used]
        if self._steps_m:
            sizes_m += [size for name, size in self._own_steps_m(heard)[1].items() if name in used]
        elif fix.status.usable:
            self._trusted = self._trusted.union(used).difference(fix.excluded)
        elif fix.status == Status.FAULT:
            self._trusted.difference_update(heard)
        latest = [self._latest[station] for station in used]
        suspicion = max((finding.suspicion for finding in latest), default=1.0)
        growth = math.sqrt(1 + (suspicion**2 - 1) * noise_share)
        if latest and fix.protection_m is None:
            noise_m = (each.keenest_sigma_m if self._filtered else each.sigma_m for each in latest)
            sizes_m.append(_UNNOTICED_SIGMAS * max(noise_m) * min(_UNNOTICED_RANGES * gain, 1))
        if not (fix.fault_free_m and fix.hdop) or (growth == 1 and not sizes_m):
            return fix
        # A metre in one range moves a fix by less than HDOP; a jump's size is known only roughly.
        growth += 1.2 * sum(map(abs, sizes_m)) * fix.hdop / fix.fault_free_m
        return widened(fix, growth, self._settings)

    def _note_step(self, utc_ns: int, station: str, finding: Finding) -> None:
        provisional_m, _ = self._unsettled.pop(station, (0.0, 0))
        self._steps_m[station] = self._steps_m.get(station, 0.0) - provisional_m + finding.step_m
        if not finding.settled:
            self._unsettled[station] = finding.step_m, utc_ns
            self._tolerance_m = max(self._tolerance_m, finding.tolerance_m)

    def _settle(self, utc_ns: int) -> None:
        (clock_m, own_m), tolerance_m = self._own_steps_m(self._steps_m), self._tolerance_m
        for station, size_m in own_m.items():
            largest_m = abs(size_m)
            if earlier := self._jumps.pop(station, None):
                size_m, largest_m = size_m + earlier.size_m, max(largest_m, earlier.largest_m)
            if abs(size_m) > tolerance_m and (earlier or station in self._trusted):
                small = largest_m < 2 * tolerance_m
                self._jumps[station] = _Jump(size_m, largest_m, small, utc_ns, utc_ns)
                line = f"{station} has jumped by {size_m:.0f} m; a fix that uses it allows for that"
                self._tell(dated(utc_ns, line))
        if abs(clock_m) > tolerance_m:
            self._tell(dated(utc_ns, f"the clock has stepped by {clock_m:.0f} m"))
            # A station that was silent has this step still to show.
            self._trusted.intersection_update(self._steps_m)
        self._steps_m, self._unsettled, self._tolerance_m = {}, {}, 0.0

    def _own_steps_m(self, stations: Collection[str]) -> tuple[float, dict[str, float]]:
        """The clock's step, and those that some of these stations have beyond it."""
        steps_m = {station: self._steps_m.get(station, 0.0) for station in stations}
        clock_m = median(steps_m.values()) if steps_m else 0.0
        least_m = self._tolerance_m if clock_m else 0.0
        own_m = {station: step_m - clock_m for station, step_m in steps_m.items()}
        return clock_m, {name: step_m for name, step_m in own_m.items() if abs(step_m) > least_m}

    def _review(self, fix: Fix, used: Collection[str]) -> None:
        """A protected fix vouches for a station only if it uses no other that has jumped."""
        suspects = [station for station in self._jumps if station in used]
        for station, jump in list(self._jumps.items()):
            if fix.protection_m is None or suspects != [station]:
                jump.doubted_ns = fix.utc_ns
            if jump.is_over(fix.utc_ns):
                del self._jumps[station]
