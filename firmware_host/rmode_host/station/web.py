"""The station's routes."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from http import HTTPStatus
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.service.web import Answer, Pages, json_answer, refusal, serve
from rmode_host.station.metrics import station_metrics
from rmode_host.station.status import StationStatus
from rmode_host.station.store import Store
from rmode_host.station.views import (
    MAX_DAYS,
    Json,
    channel_view,
    history_view,
    monitor_view,
    recent_view,
    status_view,
)


def serve_web(
    host: str, port: int, status: Callable[[], StationStatus], store: Path
) -> AbstractContextManager[str]:
    """Serves from threads of its own until the block is left. Gives the page's address."""
    routes: dict[str, Callable[[StationStatus, Mapping[str, str]], Answer]] = {
        "/api/status": lambda status, _: json_answer(status_view(status)),
        "/api/channel": _channel,
        "/api/recent": partial(_series, store, True),
        "/api/history": partial(_series, store, False),
        "/api/monitor": partial(_monitored, store),
    }
    return serve(host, port, Pages("station", __package__, status, station_metrics, routes))


def _channel(status: StationStatus, asked: Mapping[str, str]) -> Answer:
    newest = status.channels or [None] * len(status.receivers)
    channels = {str(place): channel for place, channel in enumerate(newest)}
    if (place := asked.get("receiver", "1")) not in channels:
        return refusal(HTTPStatus.NOT_FOUND, "no such receiver")
    return json_answer(channel_view(channels[place]))


def _series(store: Path, recent: bool, status: StationStatus, asked: Mapping[str, str]) -> Answer:
    remotes = [path.remote for path in status.paths]
    remote, days = asked.get("remote", next(iter(remotes), "")), asked.get("days", "3")
    if remote not in remotes:
        return refusal(HTTPStatus.NOT_FOUND, "no such remote")
    if not (days.isdecimal() and len(days) <= 3 and 1 <= int(days) <= MAX_DAYS):
        return refusal(HTTPStatus.BAD_REQUEST, f"days must be a whole number from 1 to {MAX_DAYS}")
    if recent:
        return _stored(store, partial(recent_view, remote=remote, utc=status.utc))
    return _stored(store, partial(history_view, remote=remote, utc=status.utc, days=int(days)))


def _monitored(store: Path, status: StationStatus, asked: Mapping[str, str]) -> Answer:
    names = [each.name for each in status.monitor.stations] if status.monitor else []
    if (name := asked.get("station", next(iter(names), ""))) not in names:
        return refusal(HTTPStatus.NOT_FOUND, "no such station")
    return _stored(store, partial(monitor_view, station=name, utc=status.utc))


def _stored(store: Path, view: Callable[[Store], Json]) -> Answer:
    try:
        with Store(store) as opened:
            return json_answer(view(opened))
    except InputError as error:
        return refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
