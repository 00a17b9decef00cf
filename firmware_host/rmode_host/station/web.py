"""The station's read-only web server: its page, JSON, metrics and health."""

import ipaddress
import json
import socket
import socketserver
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from threading import BoundedSemaphore, Thread
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlsplit

from rmode_host.errors import InputError
from rmode_host.station.metrics import METRICS_TYPE, metrics_text
from rmode_host.station.status import Health, StationStatus
from rmode_host.station.store import Store
from rmode_host.station.views import MAX_DAYS, channel_view, history_view, recent_view, status_view

__all__ = ["MAX_CLIENTS", "MAX_REQUEST_BYTES", "serve_web"]

MAX_REQUEST_BYTES = 8192
"""Its line and its headers together."""
MAX_CLIENTS = 32
_PATIENCE_S = 5
_STALLED_S = 10
_LINGER_S = 0.5
_TEXT = "text/plain; charset=utf-8"
_ASSETS = {
    "/": ("index.html", "text/html; charset=utf-8"),
    "/station.css": ("station.css", "text/css; charset=utf-8"),
    "/station.js": ("station.js", "text/javascript; charset=utf-8"),
    "/chart.js": ("chart.js", "text/javascript; charset=utf-8"),
}
_ROUTES = ("/health", "/metrics", "/api/status", "/api/recent", "/api/history", "/api/channel")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Allow": "GET, HEAD",
}
_BUSY = b"HTTP/1.0 503 Service Unavailable\r\n\r\nmore than %d clients at once\n" % MAX_CLIENTS


class _Answer(NamedTuple):
    body: bytes
    kind: str
    code: HTTPStatus = HTTPStatus.OK


def _refusal(code: HTTPStatus, cause: str) -> _Answer:
    return _Answer(f"{cause}\n".encode(), _TEXT, code)


def _json(value: object, code: HTTPStatus = HTTPStatus.OK) -> _Answer:
    return _Answer(json.dumps(value, separators=(",", ":")).encode(), "application/json", code)


def _answer(target: str, status: StationStatus, store: Path) -> _Answer:
    route, _, query = target.partition("?")
    if route in _ASSETS:
        name, kind = _ASSETS[route]
        return _Answer((files(__package__) / "page" / name).read_bytes(), kind)
    if route not in _ROUTES:
        return _refusal(HTTPStatus.NOT_FOUND, "no such page")
    if (stalled_s := time.monotonic() - status.monotonic_s) > _STALLED_S:
        stall = {
            "health": Health.FAILED,
            "alarms": [f"the station has stalled for {stalled_s:.0f} s"],
        }
        return _json(stall, HTTPStatus.SERVICE_UNAVAILABLE)
    if route == "/health":
        code = HTTPStatus.SERVICE_UNAVAILABLE if status.health == Health.FAILED else HTTPStatus.OK
        return _json({"health": status.health, "alarms": list(map(str, status.alarms))}, code)
    if route == "/metrics":
        return _Answer(metrics_text(status), METRICS_TYPE)
    if route == "/api/status":
        return _json(status_view(status))
    asked = {key: values[-1] for key, values in parse_qs(query).items()}
    if route == "/api/channel":
        newest = status.channels or [None] * len(status.receivers)
        channels = {str(place): channel for place, channel in enumerate(newest)}
        if (place := asked.get("receiver", "1")) not in channels:
            return _refusal(HTTPStatus.NOT_FOUND, "no such receiver")
        return _json(channel_view(channels[place]))
    remotes = [path.remote for path in status.paths]
    remote, days = asked.get("remote", remotes[0]), asked.get("days", "3")
    if remote not in remotes:
        return _refusal(HTTPStatus.NOT_FOUND, "no such remote")
    if not (days.isdecimal() and len(days) <= 3 and 1 <= int(days) <= MAX_DAYS):
        return _refusal(HTTPStatus.BAD_REQUEST, f"days must be a whole number from 1 to {MAX_DAYS}")
    try:
        with Store(store) as opened:
            if route == "/api/recent":
                return _json(recent_view(opened, remote, status.utc))
            return _json(history_view(opened, remote, status.utc, int(days)))
    except InputError as error:
        return _refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


class _Handler(BaseHTTPRequestHandler):
    server: "_Server"
    timeout = _PATIENCE_S
    error_content_type, error_message_format = _TEXT, "%(code)d %(explain)s\n"
    request_version, requestline, command = "HTTP/1.0", "", ""

    def handle(self) -> None:
        # The library would wait for ever on a client that drips, and take megabytes of headers.
        head, deadline_s = b"", time.monotonic() + _PATIENCE_S
        while b"\n\r\n" not in head and b"\n\n" not in head:
            if len(head) >= MAX_REQUEST_BYTES:
                code = HTTPStatus(431 if b"\n" in head else 414)
                return self._send(_refusal(code, f"a request may have {MAX_REQUEST_BYTES} bytes"))
            piece = self.connection.recv(MAX_REQUEST_BYTES - len(head))
            if not piece or time.monotonic() > deadline_s:
                return
            head += piece
        self.raw_requestline, _, headers = head.partition(b"\n")
        self.rfile.close()
        self.rfile = BytesIO(headers)
        if self.parse_request():
            self._send(self._decide())

    def _decide(self) -> _Answer:
        if self.command not in ("GET", "HEAD"):
            return _refusal(HTTPStatus.METHOD_NOT_ALLOWED, "the station is read-only")
        # Another site's page can point its own name at this computer, but must send that name.
        if self.server.private and not _is_loopback(self._host()):
            return _refusal(HTTPStatus.FORBIDDEN, "this station answers only to localhost")
        return _answer(self.path, self.server.status(), self.server.store)

    def _host(self) -> str:
        try:
            return urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
        except ValueError:
            return ""

    def _send(self, answer: _Answer) -> None:
        self.send_response_only(answer.code)
        sized = {"Content-Type": answer.kind, "Content-Length": str(len(answer.body))}
        for name, value in (sized | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(answer.body)

    def log_message(self, format: str, *args: Any) -> None:
        """The log is for alarms."""


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 2 * MAX_CLIENTS

    def __init__(
        self, host: str, port: int, status: Callable[[], StationStatus], store: Path
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.status, self.store, self.private = status, store, _is_loopback(host)
        self._places = BoundedSemaphore(MAX_CLIENTS)
        super().__init__((host, port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        if self._places.acquire(blocking=False):
            return True
        with suppress(OSError):
            request.send(_BUSY)
        return False

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(OSError):
                super().finish_request(request, client_address)
                # Closing with bytes unread would reset the connection, and lose the answer.
                request.shutdown(socket.SHUT_WR)
                request.settimeout(_LINGER_S)
                deadline_s = time.monotonic() + _LINGER_S
                while request.recv(1 << 16) and time.monotonic() < deadline_s:
                    pass
        finally:
            self._places.release()


@contextmanager
def serve_web(
    host: str, port: int, status: Callable[[], StationStatus], store: Path
) -> Iterator[str]:
    """Serves from threads of its own until the block is left. Gives the page's address."""
    name = f"[{host}]" if ":" in host else host
    try:
        server = _Server(host, port, status, store)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot serve the page on {name}:{port}: {cause}; see [web]") from None
    with server:
        Thread(target=server.serve_forever, args=(0.2,), name="web", daemon=True).start()
        try:
            yield f"http://{name}:{server.server_address[1]}/"
        finally:
            server.shutdown()
