"""A service's read-only web server: its page, JSON, metrics and health."""

import ipaddress
import json
import socket
import socketserver
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from io import BytesIO
from pathlib import PurePath
from threading import BoundedSemaphore, Thread
from typing import Any, Generic, NamedTuple, TypeVar
from urllib.parse import parse_qs, urlsplit

from rmode_host.errors import InputError
from rmode_host.service.alarms import Health, ServiceStatus
from rmode_host.service.metrics import METRICS_TYPE, Family, metrics_text

MAX_REQUEST_BYTES = 8192
"""Its line and its headers together."""
MAX_CLIENTS = 32
_PATIENCE_S = 5
_STALLED_S = 10
_LINGER_S = 0.5
_TEXT = "text/plain; charset=utf-8"
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Allow": "GET, HEAD",
}
_BUSY = b"HTTP/1.0 503 Service Unavailable\r\n\r\nmore than %d clients at once\n" % MAX_CLIENTS

_Status = TypeVar("_Status", bound=ServiceStatus)


class Answer(NamedTuple):
    body: bytes
    kind: str
    code: HTTPStatus = HTTPStatus.OK


def refusal(code: HTTPStatus, cause: str) -> Answer:
    return Answer(f"{cause}\n".encode(), _TEXT, code)


def json_answer(value: object, code: HTTPStatus = HTTPStatus.OK) -> Answer:
    return Answer(json.dumps(value, separators=(",", ":")).encode(), "application/json", code)


@dataclass(frozen=True)
class Pages(Generic[_Status]):
    """All that one service answers with."""

    noun: str
    """What the service is called in a refusal."""
    package: str
    """Its folder `page` holds `index.html` and the files that this needs."""
    status: Callable[[], _Status]
    metrics: Callable[[_Status], Iterable[Family]]
    routes: Mapping[str, Callable[[_Status, Mapping[str, str]], Answer]]
    """Each is given the status and the query."""

    def answer(self, target: str) -> Answer:
        route, _, query = target.partition("?")
        if route not in ("/health", "/metrics", *self.routes):
            return self._file("/index.html" if route == "/" else route)
        status, unavailable = self.status(), HTTPStatus.SERVICE_UNAVAILABLE
        if (stalled_s := time.monotonic() - status.monotonic_s) > _STALLED_S:
            stall = f"the {self.noun} has stalled for {stalled_s:.0f} s"
            return json_answer({"health": Health.FAILED, "alarms": [stall]}, unavailable)
        if route == "/health":
            health = {"health": status.health, "alarms": list(map(str, status.alarms))}
            failed = status.health == Health.FAILED
            return json_answer(health, unavailable if failed else HTTPStatus.OK)
        if route == "/metrics":
            return Answer(metrics_text(status, self.metrics(status)), METRICS_TYPE)
        return self.routes[route](status, {key: said[-1] for key, said in parse_qs(query).items()})

    def _file(self, route: str) -> Answer:
        for file in (files(self.package) / "page").iterdir():
            if route == f"/{file.name}" and (kind := _KINDS.get(PurePath(file.name).suffix)):
                return Answer(file.read_bytes(), f"{kind}; charset=utf-8")
        return refusal(HTTPStatus.NOT_FOUND, "no such page")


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
                return self._send(refusal(code, f"a request may have {MAX_REQUEST_BYTES} bytes"))
            piece = self.connection.recv(MAX_REQUEST_BYTES - len(head))
            if not piece or time.monotonic() > deadline_s:
                return
            head += piece
        self.raw_requestline, _, headers = head.partition(b"\n")
        self.rfile.close()
        self.rfile = BytesIO(headers)
        if self.parse_request():
            self._send(self._decide())

    def _decide(self) -> Answer:
        pages = self.server.pages
        if self.command not in ("GET", "HEAD"):
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"the {pages.noun} is read-only")
        # Another site's page can point its own name at this computer, but must send that name.
        if self.server.private and not _is_loopback(self._host()):
            return refusal(HTTPStatus.FORBIDDEN, f"this {pages.noun} answers only to localhost")
        return pages.answer(self.path)

    def _host(self) -> str:
        try:
            return urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
        except ValueError:
            return ""

    def _send(self, answer: Answer) -> None:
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

    def __init__(self, host: str, port: int, pages: Pages[Any]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.pages, self.private = pages, _is_loopback(host)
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
def serve(host: str, port: int, pages: Pages[Any]) -> Iterator[str]:
    """Serves from threads of its own until the block is left. Gives the page's address."""
    name = f"[{host}]" if ":" in host else host
    try:
        server = _Server(host, port, pages)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot serve the page on {name}:{port}: {cause}; see [web]") from None
    with server:
        Thread(target=server.serve_forever, args=(0.2,), name="web", daemon=True).start()
        try:
            yield f"http://{name}:{server.server_address[1]}/"
        finally:
            server.shutdown()
