"""What the web server's JSON routes say."""

from typing import Any

from rmode_host.echoes import delay_profile
from rmode_host.navigation import NS_PER_S
from rmode_host.station.publisher import MONITORED_FOR_S
from rmode_host.station.records import clock_figures
from rmode_host.station.status import ChannelStatus, MonitorStatus, StationStatus
from rmode_host.station.store import SUMMARY_S, Store
from rmode_host.utc import SECONDS_PER_DAY, format_utc

RECENT_S = 600
MAX_DAYS = 366
_MOST_POINTS = 500
_MONITORED = "sigma_m", "distance_m"

Json = dict[str, Any]


def status_view(status: StationStatus) -> Json:
    paths = []
    for path in status.paths:
        correction = path.correction
        figures = ("asf_m", "sigma_m", "age_s", "raw_asf_m", "distance_m")
        paths.append(
            {
                "remote": path.remote,
                "utc": correction and format_utc(correction.utc),
                "source": correction.source if correction else "none",
                **{name: getattr(correction, name, None) for name in figures},
                "outliers": path.outliers,
                "has_model": path.has_model,
                **clock_figures(correction),
            }
        )
    weather = status.weather
    return {
        "name": status.name,
        "simulated": status.simulated,
        "utc": format_utc(status.utc),
        "time_source": status.time_source,
        "health": status.health,
        "paths": paths,
        "receivers": [receiver._asdict() for receiver in status.receivers],
        "weather": weather and weather._asdict() | {"utc": format_utc(weather.utc)},
        "broadcast": status.broadcast and status.broadcast._asdict(),
        "alarms": [alarm._asdict() for alarm in status.alarms],
        "monitor": status.monitor and _monitor_status(status.monitor, status.utc),
    }


def _monitor_status(monitor: MonitorStatus, utc: int) -> Json:
    stations = []
    for station in monitor.stations:
        figures = station._asdict()
        last = figures.pop("correction")
        figures["age_s"] = last and max(utc - last.utc_ns // NS_PER_S, 0)
        figures["correction_m"] = last and last.delay_m
        stations.append(figures | {key: getattr(last, key, None) for key in _MONITORED})
    return monitor._asdict() | {"stations": stations}


def monitor_view(store: Store, station: str, utc: int) -> Json:
    """Each burst's correction, within a band of one sigma."""
    points = [
        (each.utc_ns // NS_PER_S, "measured", metres, metres - sigma_m, metres + sigma_m)
        for each in store.monitor_corrections(utc - RECENT_S, utc + 1)
        if each.station == station
        and (metres := each.delay_m) is not None
        and (sigma_m := each.sigma_m) is not None
    ]
    return _series(utc - RECENT_S, utc, MONITORED_FOR_S, points, "correction_m")


def recent_view(store: Store, remote: str, utc: int) -> Json:
    """Each second's correction, within a band of one sigma."""
    points = [
        (each.utc, each.source, each.asf_m, each.asf_m - each.sigma_m, each.asf_m + each.sigma_m)
        for each in store.corrections(utc - RECENT_S, utc + 1, remote)
        if each.asf_m is not None and each.sigma_m is not None
    ]
    return _series(utc - RECENT_S, utc, 1, points)


def history_view(store: Store, remote: str, utc: int, days: int) -> Json:
    """Each period's mean, between its least and its most."""
    span_s = days * SECONDS_PER_DAY
    step_s = SUMMARY_S * -(-span_s // (SUMMARY_S * _MOST_POINTS))
    points = [
        (each.utc, each.source, each.mean_m, each.least_m, each.most_m)
        for each in store.summaries(remote, utc - span_s, utc + 1, step_s)
    ]
    return _series(utc - span_s, utc, step_s, points)


def channel_view(channel: ChannelStatus | None) -> Json:
    """Level against delay, as received and as fitted."""
    profile = channel and delay_profile(*channel)
    points = (
        zip(profile.delays_us.tolist(), profile.levels_db.tolist(), strict=True) if profile else ()
    )
    return {
        "second": profile and profile.second,
        "columns": ["delay_us", "level_db"],
        "points": [[round(us, 2), round(db, 1)] for us, db in points],
        "paths": [[round(us, 3), round(db, 1)] for us, db in profile.paths] if profile else [],
    }


def _series(start: int, end: int, step_s: int, points: list[Any], name: str = "asf_m") -> Json:
    return {
        "start_s": start,
        "end_s": end,
        "step_s": step_s,
        "columns": ["unix_s", "source", name, "low_m", "high_m"],
        "points": [[utc, source, *(round(m, 3) for m in rest)] for utc, source, *rest in points],
    }
