"""NMEA for a ship's plotters, by TCP, UDP and serial ports. None of them can hold up another."""

import math
import re
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime

from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.navigation import NS_PER_S, Fix, nmea_sentences, nmea_sink
from rmode_host.navigation.news import Tell
from rmode_host.nmea.framing import nmea_line
from rmode_host.service.inbox import Inbox
from rmode_host.ship.settings import Nmea

_ADDRESS = re.compile(
    r"(?P<kind>tcp|udp):(?://)?(?:\[(?P<v6>[^]]+)\]:|(?P<host>[^:/]*):)?(?P<port>\d{1,5})", re.I
)
_LOOPBACK = "127.0.0.1"
_BITS_PER_BYTE = 10
_LINE_SHARE = 0.9
_REPEAT_NS = 5 * NS_PER_S
_ALARM_NUMBER, _ALARM_TEXT = "001", "GNSS and R-Mode positions differ"


def is_local(target: str) -> bool:
    """Whether only this computer's programs can hear it."""
    address = _ADDRESS.fullmatch(target)
    return bool(address and _host_of(address) in (_LOOPBACK, "localhost", "::1"))


class Reporter:
    """The sentences for one target: no more than it has time for, but bad news at once."""

    def __init__(self, talker: str, interval_s: float = 0.0, baud: float = math.inf) -> None:
        self._talker, self._interval_s = talker, interval_s
        self._byte_s = _BITS_PER_BYTE / (baud * _LINE_SHARE)
        self._due_s = self._free_s = -math.inf
        self._usable = self._parted = False
        self._changed_ns = self._repeated_ns = 0

    def sentences(self, fix: Fix, parted: bool, now_s: float) -> str:
        changed, lost = parted != self._parted, self._usable and not fix.usable
        if now_s < max(self._due_s, self._free_s) and not (changed or lost):
            return ""
        self._usable, self._parted = fix.usable, parted
        text = nmea_sentences(fix, self._talker)
        self._changed_ns = fix.utc_ns if changed else self._changed_ns
        if changed or (parted and abs(fix.utc_ns - self._repeated_ns) >= _REPEAT_NS):
            self._repeated_ns = fix.utc_ns
            text += self._alarm()
        self._free_s = max(self._free_s, now_s) + len(text) * self._byte_s
        if self._interval_s:
            self._due_s = now_s - now_s % self._interval_s + self._interval_s
        return text

    def _alarm(self) -> str:
        """IEC 61162-1's ALR: when it changed, its number, whether it stands, and unacknowledged."""
        since = datetime.fromtimestamp(self._changed_ns // NS_PER_S, UTC)
        state = f"{since:%H%M%S}.00,{_ALARM_NUMBER},{'A' if self._parted else 'V'},V"
        return nmea_line(f"{self._talker}ALR,{state},{_ALARM_TEXT}")


class Plotters:
    """With `any_port`, a TCP port that is taken gives way to a free one."""

    def __init__(
        self, settings: Nmea, stack: ExitStack, inbox: Inbox, tell: Tell, *, any_port: bool = False
    ) -> None:
        self._stack, self._tell, self._any_port = stack, tell, any_port
        self._outlets: list[tuple[Reporter, Callable[[str], None]]] = []
        self._lines, self._udp_faults = {}, dict[str, str]()
        for target in settings.targets:
            baud = math.inf
            if target.lower().startswith(("tcp:", "udp:")):
                send = self._socket(target)
            else:
                self._lines[target] = inbox.listen(target, settings.baud, lambda arrival: None)
                send, baud = self._serial(target), settings.baud
            self._outlets.append((Reporter(settings.talker, settings.interval_s, baud), send))

    @property
    def faults(self) -> dict[str, str]:
        """By target."""
        return self._udp_faults | {name: at.fault for name, at in self._lines.items() if at.fault}

    def send(self, fix: Fix, parted: bool) -> None:
        for reporter, send in self._outlets:
            if text := reporter.sentences(fix, parted, time.monotonic()):
                send(text)

    def _serial(self, target: str) -> Callable[[str], None]:
        return lambda text: self._lines[target].send(text.encode())

    def _socket(self, target: str) -> Callable[[str], None]:
        address = _ADDRESS.fullmatch(target)
        if not address or int(address["port"]) > 65_535:
            raise InputError(
                f"the NMEA target {quote(target)} is not like tcp:PORT or udp:HOST:PORT"
            )
        if address["kind"].lower() == "udp":
            return self._udp(target, _host_of(address), int(address["port"]))
        try:
            return self._stack.enter_context(nmea_sink(target, live=True, tell=self._tell))
        except InputError as error:
            if not self._any_port:
                raise InputError(f"{str(error).removeprefix('--nmea ')}; see [nmea]") from None
            self._tell(f"{target} is taken, so a free port stands in")
            return self._stack.enter_context(nmea_sink("tcp:0", live=True, tell=self._tell))

    def _udp(self, target: str, host: str, port: int) -> Callable[[str], None]:
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        except (OSError, UnicodeError) as error:
            raise InputError(f"the NMEA target {quote(target)}: {error}") from None
        sender = self._stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sender.setblocking(False)
        self._tell(f"NMEA goes to {host}, UDP port {port}")

        def send(text: str) -> None:
            self._udp_faults.pop(target, None)
            try:
                for sentence in text.splitlines(keepends=True):
                    sender.sendto(sentence.encode(), address)
            except OSError as error:
                self._udp_faults[target] = f"cannot send: {error.strerror}"

        return send


def _host_of(address: re.Match[str]) -> str:
    return address["v6"] or address["host"] or _LOOPBACK
