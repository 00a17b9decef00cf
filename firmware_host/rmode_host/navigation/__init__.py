"""From pseudoranges to positions, with their integrity.

Everything here takes and returns values; `rmode_host.navigation.files` reads them from disk.

    ranges = [Range(utc_ns, "Lingjing", 4312.5, sigma_m=2.7), ...]
    book = Corrections(monitor_corrections(stations, monitor_ranges, at=(38.86, 121.58)))
    for fix in filtered_fixes(stations, map(book.apply, ranges), interval_s=2):
        if fix.usable:
            print(fix.lat, fix.lon, fix.protection_m)

`snapshot_fixes` does the same with no filter. A service feeds a `Navigator` or a `Monitor` range by
range. `Solver` and `Tracker` are the estimators inside.
"""

from rmode_host.navigation.accuracy import Accuracy, Truth, accuracy_of
from rmode_host.navigation.corrections import Corrections, RangeCorrection
from rmode_host.navigation.dilution import Dop, dop, dop_of
from rmode_host.navigation.dynamics import Dynamics, FilterSettings
from rmode_host.navigation.filtered import filtered_fixes
from rmode_host.navigation.fixes import Fix, FixSettings, Place, Status
from rmode_host.navigation.monitor import Monitor, monitor_corrections
from rmode_host.navigation.navigator import Navigator, NavigatorSettings
from rmode_host.navigation.ranges import NS_PER_S, Basis, PathDelay, Pause, Range
from rmode_host.navigation.sentences import nmea_sentences
from rmode_host.navigation.sinks import nmea_sink
from rmode_host.navigation.snapshot import Solver, snapshot_fixes
from rmode_host.navigation.stations import SightLines, Signal, Station, sight_lines
from rmode_host.navigation.tracker import Tracker

__all__ = [
    "NS_PER_S",
    "Accuracy",
    "Basis",
    "Corrections",
    "Dop",
    "Dynamics",
    "FilterSettings",
    "Fix",
    "FixSettings",
    "Monitor",
    "Navigator",
    "NavigatorSettings",
    "PathDelay",
    "Pause",
    "Place",
    "Range",
    "RangeCorrection",
    "SightLines",
    "Signal",
    "Solver",
    "Station",
    "Status",
    "Tracker",
    "Truth",
    "accuracy_of",
    "dop",
    "dop_of",
    "filtered_fixes",
    "monitor_corrections",
    "nmea_sentences",
    "nmea_sink",
    "sight_lines",
    "snapshot_fixes",
]
