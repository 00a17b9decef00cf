"""The ship's routes and metrics."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any

from rmode_host.service.metrics import Family
from rmode_host.service.web import Answer, Pages, json_answer, serve
from rmode_host.ship.coastline import Coastline
from rmode_host.ship.status import ShipStatus
from rmode_host.utc import format_utc_ns

_FIX_FIELDS = ("status", "usable", "stations", "excluded")
_STEERED_BY = ("lat", "lon", "speed_m_s", "course_deg", "hdop", "correction_age_s")


def serve_ship(
    host: str, port: int, status: Callable[[], ShipStatus], coastline: Coastline
) -> AbstractContextManager[str]:
    """Serves from threads of its own until the block is left. Gives the page's address."""
    coast = json_answer(coastline._asdict())
    routes: dict[str, Callable[[ShipStatus, Mapping[str, str]], Answer]] = {
        "/api/status": lambda status, _: json_answer(_status_view(status)),
        "/api/track": lambda status, _: json_answer(status.track),
        "/api/coastline": lambda status, _: coast,
    }
    return serve(host, port, Pages("ship", __package__, status, _metrics, routes))


def _status_view(status: ShipStatus) -> dict[str, Any]:
    """As in NMEA, a fix that may not be used has no position."""
    fix, gnss = status.fix, status.gnss
    compared = {name: getattr(gnss, name, None) for name in ("lat", "lon", "apart_m", "limit_m")}
    return {
        "name": status.name,
        "simulated": status.simulated,
        "utc": fix and format_utc_ns(fix.utc_ns),
        "health": status.health,
        "fix": fix
        and {name: getattr(fix, name) for name in _FIX_FIELDS}
        | {name: getattr(fix, name) if fix.usable else None for name in _STEERED_BY}
        | {"bound_m": fix.bound_m if fix.status.usable else None},
        "gnss": {"state": status.gnss_state, **compared},
        "stations": [each._asdict() for each in status.stations],
        "corrections": status.corrections,
        "alarms": [alarm._asdict() for alarm in status.alarms],
    }


def _metrics(status: ShipStatus) -> Iterator[Family]:
    fix = status.fix if status.fix and status.fix.usable else None
    for name, meaning, source, field in (
        ("fix_bound_meters", "The error is within it.", fix, "bound_m"),
        ("fix_stations", "How many the fix uses.", fix, "stations"),
        ("fix_speed_meters_per_second", "Over the ground.", fix, "speed_m_s"),
        ("gnss_apart_meters", "From GNSS's position to ours.", status.gnss, "apart_m"),
        ("gnss_limit_meters", "Any further raises the alarm.", status.gnss, "limit_m"),
    ):
        yield name, meaning, [({}, getattr(source, field, None))]
    for name, meaning, field in (
        ("station_bursts_total", "That gave a range.", "bursts"),
        ("station_silent_seconds", "Since its last range.", "age_s"),
        ("station_cn0_dbhz", "Carrier-to-noise density.", "cn0_dbhz"),
        ("station_correction_age_seconds", "Of its newest correction.", "correction_age_s"),
    ):
        samples = [({"station": each.name}, getattr(each, field)) for each in status.stations]
        yield name, meaning, samples
    outcomes = [({"outcome": outcome}, count) for outcome, count in status.corrections.items()]
    yield "corrections_total", "By what became of them.", outcomes
