"""Chooses what each ranging station is broadcast with."""

from collections.abc import Mapping

from rmode_host.asf.site import AnySite
from rmode_host.asf.station_settings import MonitorSettings
from rmode_host.broadcast import Kind, Source, StationCorrection
from rmode_host.navigation import RangeCorrection
from rmode_host.station.records import LiveCorrection


def station_corrections(
    site: AnySite, latest: Mapping[str, LiveCorrection]
) -> list[StationCorrection]:
    """Of the paths that stand for a station: the site's first that is measured, else modelled.

    The order is fixed, so that ships do not hear two paths by turns.
    """
    assert site.broadcast
    chosen: dict[int, StationCorrection] = {}
    for source in (Source.MEASURED, Source.MODEL):
        for remote in site.remote:
            if (path := latest.get(remote.name)) and path.source == source:
                figures = source, path.utc, path.asf_m, path.sigma_m, path.distance_m
                own = [site.broadcast.station_number]
                for number in own if remote.stations is None else remote.stations:
                    chosen.setdefault(number, StationCorrection(number, Kind.ASF, *figures))
    return list(chosen.values())


def monitor_corrections(
    monitor: MonitorSettings, latest: Mapping[str, RangeCorrection]
) -> list[StationCorrection]:
    """A station with none is withdrawn: ships may hold one from before a restart.

    That has another constant, and would not go with the other stations' new ones.
    """
    return [
        StationCorrection.from_range_correction(each.number, latest[each.name])
        if each.name in latest
        else StationCorrection(each.number, Kind.MONITOR, Source.NONE, 0)
        for each in monitor.station
        if each.number is not None
    ]
