"""The time of a saved byte log, from an NMEA log that was saved beside it."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from rmode_host.link.gnss_labels import ALMANAC_S
from rmode_host.link.labels import Label, UtcSource
from rmode_host.nmea.gnss import GnssFix, GnssTime
from rmode_host.nmea.rollover import Rollover
from rmode_host.utc import NO_LEAP, Leap, format_utc, next_leap_chance


def first_pulse(
    reports: Iterable[GnssTime | GnssFix], rollover: Rollover, warn: Callable[[str], None]
) -> Label | None:
    """The first whole second that RMC or ZDA names, as the rest of the log puts it right.

    The label carries the log's leap second. With no count to go by, a step forward cannot be told
    from an outage, and is taken for one. Nor can a step back of 1 s from a repeated sentence.
    """
    seconds, kind, leap, first_is_inserted = array("q"), None, NO_LEAP, False
    for report in reports:
        if isinstance(report, GnssTime) and report.millisecond == 0:
            kind = kind or report.sentence
            if report.sentence == kind:
                seconds.append(rollover.put_right(report.utc))
                if report.inserted:
                    leap, first_is_inserted = Leap(seconds[-1] + 1, 1), len(seconds) == 1
    if not seconds:
        return None
    if strays := _strays(seconds):
        warn(f"left out {len(strays)} times that are out of order")
        seconds = array("q", (utc for at, utc in enumerate(seconds) if at not in strays))
    first, repeats = seconds[0] + first_is_inserted, 0
    # A receiver that says everything twice repeats times with no leap second.
    stutters = sum(before == after for before, after in pairwise(seconds)) > len(seconds) / 3
    for before, after in pairwise(seconds):
        step_s = after - before - 1
        if step_s == 1 and next_leap_chance(before) == after:
            leap = Leap(after, -1)
        elif step_s >= 0 or (step_s == -1 and (stutters or after + 1 == leap.midnight)):
            continue
        elif step_s == -1 and (midnight := next_leap_chance(after - 1)) - after <= 1:
            leap = Leap(midnight, 1)
        elif step_s == -1:
            repeats += 1
        elif 0 <= before - first <= ALMANAC_S:
            first += step_s
            warn(f"{_stepped(step_s, after)}, as after a cold start; earlier times are moved too")
        else:
            warn(f"{_stepped(step_s, after)}, which the labels do not follow")
    if repeats:
        warn(f"left out {repeats} repeated times; if GNSS time stepped back there, give --start")
    return Label.at(first, UtcSource.GNSS_LOG, leap)


def _strays(seconds: Sequence[int]) -> set[int]:
    """Where a time lies outside a run that goes on without it."""
    strays, before = set(), seconds[0]
    for at, (utc, after) in enumerate(pairwise(seconds[1:]), 1):
        if 1 <= after - before <= 2 and not before <= utc <= after:
            strays.add(at)
        else:
            before = utc
    return strays


def _stepped(step_s: int, utc: int) -> str:
    return f"GNSS time stepped by {step_s:+d} s to {format_utc(utc)}"
