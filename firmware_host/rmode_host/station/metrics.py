"""A station's own metrics."""

from collections.abc import Iterator

from rmode_gateware.clock_plan import ClockState
from rmode_host.broadcast import Source
from rmode_host.service.metrics import Family
from rmode_host.station.records import WithClocks
from rmode_host.station.status import MonitorStatus, StationStatus

_SOURCES = Source.MEASURED, Source.MODEL, Source.NONE
_OUTCOMES = "sent", "refused", "unanswered"
_WEATHER = {
    "air_c": "air_celsius",
    "water_c": "water_celsius",
    "wind_m_s": "wind_meters_per_second",
    "wind_deg": "wind_degrees",
    "pressure_hpa": "pressure_hectopascals",
    "humidity_pct": "humidity_percent",
}


def station_metrics(status: StationStatus) -> Iterator[Family]:
    paths = [({"remote": path.remote}, path) for path in status.paths]
    for name, meaning, field in (
        ("asf_meters", "The correction.", "asf_m"),
        ("asf_sigma_meters", "Its standard deviation.", "sigma_m"),
        ("asf_age_seconds", "Of the newest measurement that it rests on.", "age_s"),
    ):
        yield name, meaning, [(key, getattr(path.correction, field, None)) for key, path in paths]
    sources = [
        (key | {"source": source.value}, source == getattr(path.correction, "source", Source.NONE))
        for key, path in paths
        for source in _SOURCES
    ]
    yield "asf_source", "1 for where the correction comes from.", sources
    yield "outliers_total", "Rejected measurements.", [(key, path.outliers) for key, path in paths]
    clocks = [
        (key, p.correction.clocks) for key, p in paths if isinstance(p.correction, WithClocks)
    ]
    for name, meaning, field in (
        ("clock_offset_nanoseconds", "How late a two-way remote's PPS is.", "clock_ns"),
        ("gnss_offset_nanoseconds", "How late its GNSS pulse is on the hub's.", "gnss_ns"),
    ):
        yield name, meaning, [(key, getattr(each, field)) for key, each in clocks]

    receivers = [({"receiver": each.name, "role": each.role}, each) for each in status.receivers]
    for name, meaning, field in (
        ("receiver_frames_total", "Frames received.", "frames"),
        ("receiver_silent_seconds", "Since its last frame.", "silent_s"),
        ("receiver_usable", "Its last second gave a delay that can be paired.", "usable"),
        ("receiver_cn0_dbhz", "Carrier-to-noise density.", "cn0_dbhz"),
        ("clock_holdover_seconds", "Since a GNSS pulse was last used.", "holdover_s"),
    ):
        yield name, meaning, [(key, getattr(each, field)) for key, each in receivers]
    states = [
        (key | {"state": state.label}, state.label == each.clock_state)
        for key, each in receivers
        for state in ClockState
        if each.clock_state
    ]
    yield "clock_state", "1 for the state of the receiver's clock.", states

    if monitor := status.monitor:
        yield from _monitor_metrics(monitor)
    for field, name in _WEATHER.items():
        yield f"weather_{name}", "The latest.", [({}, getattr(status.weather, field, None))]
    if broadcast := status.broadcast:
        outcomes = [({"outcome": outcome}, getattr(broadcast, outcome)) for outcome in _OUTCOMES]
        yield "broadcast_messages_total", "By the transponder's answer.", outcomes
        yield "broadcast_slots", "In use, of a minute's budget.", [({}, broadcast.slots_in_use)]


def _monitor_metrics(monitor: MonitorStatus) -> Iterator[Family]:
    yield "monitor_frames_total", "Frames received.", [({}, monitor.frames)]
    yield "monitor_silent_seconds", "Since its last frame.", [({}, monitor.silent_s)]
    stations = [({"station": each.name}, each) for each in monitor.stations]
    yield "monitor_bursts_total", "Bursts ranged.", [(key, s.bursts) for key, s in stations]
    yield "monitor_cn0_dbhz", "Of the last burst.", [(key, s.cn0_dbhz) for key, s in stations]
    for name, meaning, field in (
        ("monitor_correction_meters", "The correction.", "delay_m"),
        ("monitor_sigma_meters", "Its standard deviation.", "sigma_m"),
    ):
        yield name, meaning, [(key, getattr(s.correction, field, None)) for key, s in stations]
