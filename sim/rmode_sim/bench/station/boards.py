"""A made-up site, and boards that send its frames without simulating any signal.

The truth takes its distances from PROJ, and nothing from the station.
"""

import json
import math
import random
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cache

from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockState, Oscillator
from rmode_gateware.frames import (
    SYNC,
    VERSION,
    ClockFlags,
    ClockReport,
    ClockSettings,
    Doubts,
    GnssPrefix,
    Header,
    Health,
    Kind,
    ReceiverFrame,
    ReceiverReport,
    ReceiverSettings,
    Status,
    envelope,
)
from rmode_gateware.plan import DEFAULT_IF_HZ, SPEED_OF_LIGHT_M_S, if_word_of
from rmode_host.nmea.framing import nmea_line
from rmode_host.station import REFERENCE, LiveCorrection
from rmode_sim.golden.link import CommandDecoderModel

NOISE_NS = 1.0
_CABLE_DELAY_NS = 150.0
_TRANSMITTER = 38.839253, 121.512779, 50.0
_WARM_UP_S = 3
_WRONG_SIGMAS = 5
_HEADER = Header(VERSION, Kind.RECEIVER, ReceiverFrame.size()).pack()
_FLAGS = ClockFlags(1, 0, 0, 1, 0, 0, 0)
_STEP_PS = round(1000 * NOISE_NS * math.sqrt(40) * 2 / math.sqrt(math.pi))
"""The mean step between the 40 code periods of a second that has `NOISE_NS`."""


def true_asf_m(utc: float) -> float:
    """The same on every path: a day's cycle, a tide and a passing front."""
    turns = 2 * math.pi * utc / 86_400
    return 12 + 4 * math.sin(turns) + 1.5 * math.sin(1.93 * turns) + 3 * math.sin(turns / 4.3)


def is_wrong(correction: LiveCorrection, true_utc: float) -> bool:
    if correction.asf_m is None or correction.sigma_m is None:
        return False
    return abs(correction.asf_m - true_asf_m(true_utc)) > _WRONG_SIGMAS * correction.sigma_m


def _place(rank: int) -> tuple[float, float, float]:
    return (38.8393, 121.5128, 50) if rank == 0 else (38.85 + rank / 70, 121.6, 20)


def _equipment_ns(rank: int) -> float:
    return 1200 + 400 * rank


@cache
def _vacuum_ns(rank: int) -> float:
    from pyproj import Transformer

    to_xyz = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform
    return 1e9 * math.dist(to_xyz(*_TRANSMITTER), to_xyz(*_place(rank))) / SPEED_OF_LIGHT_M_S


def site_text(remotes: Sequence[str], ports: Mapping[str, str] | None = None) -> str:
    """The clocks are perfect, so that `sigma_m` hides no fault. The page takes a free port."""
    place = "lat = {}\nlon = {}\nheight_m = {}\n".format
    text = f'[web]\nport = 0\n[transmitter]\nname = "Lingjing"\n{place(*_TRANSMITTER)}'
    for rank, name in enumerate([REFERENCE, *remotes]):
        text += f"[[remote]]\nname = {json.dumps(name)}\n" if rank else "[reference]\n"
        text += f"{place(*_place(rank))}equipment_delay_ns = {_equipment_ns(rank)}\n"
        text += f"clock_sigma_ns = 0\ncable_delay_ns = {_CABLE_DELAY_NS}\n"
        text += f"port = {json.dumps(ports[name])}\n" if ports else ""
    return text


class Board:
    """A receiver that has been set up and running since `utc`. With `gnss` it forwards RMC.

    The transmitter's clock runs 100 ns a second fast, so two seconds that are paired wrongly give
    an ASF that is steadily 30 m out, and so does a lost cable delay, by 45 m.
    """

    def __init__(self, rank: int, utc: int, *, gnss: bool = False, seed: int = 0) -> None:
        self.rank, self.gnss = rank, gnss
        self.clock_state, self.valid, self.error_ns = ClockState.LOCKED, True, 0.0
        self.holdover_s = 0
        self._random = random.Random(1000 * seed + rank)
        self._zero_utc = utc - _WARM_UP_S
        self._settings = ClockSettings(round(_CABLE_DELAY_NS / TIME_UNIT_NS), 0)
        self._decoder = CommandDecoderModel([Kind.SET_CABLE_DELAY, Kind.SET_Q_ERR])

    def reboot(self, utc: int) -> None:
        self._zero_utc, self._settings = utc, ClockSettings(0, 0)

    def command(self, received: bytes) -> None:
        for command in self._decoder.feed(received):
            self._settings = replace(self._settings, **asdict(command))

    def count(self, utc: int) -> int:
        return utc - self._zero_utc

    def delay_ps(self, utc: int) -> int:
        asf_ns = 1e9 * true_asf_m(utc + 0.5) / SPEED_OF_LIGHT_M_S if self.rank else 0
        clocks_ns = self._settings.cable_delay * TIME_UNIT_NS - _CABLE_DELAY_NS - utc % 10_000 * 100
        delay_ns = _vacuum_ns(self.rank) + _equipment_ns(self.rank) + asf_ns + clocks_ns
        return round(1000 * (delay_ns + self.error_ns + self._random.gauss(0, NOISE_NS)))

    def frame(self, utc: int, delay_ps: int) -> bytes:
        """The one that describes that second."""
        count = self.count(utc)
        state = self.clock_state if count >= _WARM_UP_S else ClockState.WARM_UP
        head, tail = _payload(state, self.holdover_s, self._settings, self.valid)
        checked = _HEADER + struct.pack("<I", count) + head + struct.pack("<i", delay_ps) + tail
        return SYNC + checked + struct.pack("<I", zlib.crc32(checked))

    def send(self, utc: int) -> bytes:
        """All that it sends about that second, by the time that the second has ended."""
        frame = self.frame(utc, self.delay_ps(utc))
        if not self.gnss:
            return frame
        when = datetime.fromtimestamp(utc, UTC)
        body = f"GNRMC,{when:%H%M%S}.00,A,3850.0,N,12130.0,E,0,0,{when:%d%m%y},,,A"
        sentence = nmea_line(body).encode()
        return envelope(Kind.GNSS, GnssPrefix(self.count(utc) % 256, 0).pack() + sentence) + frame


def boards_for(
    remotes: Sequence[str], utc: int, *, gnss: bool = False, seed: int = 0
) -> dict[str, Board]:
    names = enumerate([REFERENCE, *remotes])
    return {name: Board(rank, utc, gnss=gnss, seed=seed) for rank, name in names}


@cache
def _payload(
    state: ClockState, holdover_s: int, settings: ClockSettings, valid: bool
) -> tuple[bytes, bytes]:
    """What lies between the count and the delay, and after the delay. Packing it all is slow."""
    clock = ClockReport(state, _FLAGS, 0, 0, -300, holdover_s)
    status = Status(0, 1, Health(1, 1, 0, 1), clock, settings, Oscillator.PRS10)
    doubts, marker = Doubts(0, not valid, 0, 0, 0), b"HERE"
    delay_ps = int.from_bytes(marker, "little")
    report = ReceiverReport(4, valid, doubts, delay_ps, _STEP_PS, 10**9, 10**6, 0, 0, 0)
    frame = ReceiverFrame(status, ReceiverSettings(if_word_of(DEFAULT_IF_HZ), 0), report)
    head, tail = frame.pack()[4:].split(marker)
    return head, tail
