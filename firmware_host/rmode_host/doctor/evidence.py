"""Listens to a board for some seconds, and asks it for its ADC's words. It changes no setting."""

import time
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import (
    AT_ONCE,
    BLOCK_WORDS,
    PART_WORDS,
    AdcPrefix,
    AdcWiring,
    SendAdc,
)
from rmode_gateware.frames import AisFrame, ReceiverFrame, TwoWayFrame, VdesFrame, encode
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_host.doctor.wiring import FULL_SCALE, PinMap
from rmode_host.link import Arrival, BoardPort, Deframer, LiveReader, Prefixed, Reading

_BLOCKS: dict[type | None, int] = {ReceiverFrame: 6, TwoWayFrame: 6, AisFrame: 9, VdesFrame: 9}
_IDLE_BLOCKS = 3
"""An AIS or VDES board's first blocks are taken at once, and the rest wait for a burst."""
_PATIENCE_FRAMES = 2
_SPARE_REQUESTS = 2
"""How many may go unanswered before the doctor stops waiting for blocks."""
_PART_BYTES = 2 * PART_WORDS


@dataclass(frozen=True)
class AdcWords:
    words: NDArray[np.uint16]
    """A row for each block; see `adc_frames.AdcPrefix`."""
    built: AdcWiring


@dataclass
class Evidence:
    baud: int = 0
    readings: list[Reading] = field(default_factory=list)
    gnss: bytearray = field(default_factory=bytearray)
    """What the board forwarded of the GNSS receiver's bytes."""
    adc: AdcWords | None = None
    held_by: SupervisorFrame | None = None
    """The last word of a board whose station was in reset at the end."""
    unframed_bytes: int = 0
    """Before the first frame, where they may be the end of one or come from a wrong rate."""
    damaged_bytes: int = 0
    """After it."""
    unknown_versions: set[int] = field(default_factory=set)
    fell_silent: bool = False


def gather(port: BoardPort, seconds: int, timeout_s: float) -> Evidence:
    """Take the frames of so many seconds, or give up once none has come for `timeout_s`."""
    listener, heard_s = _Listener(), time.monotonic()
    while not listener.has(seconds):
        frames = listener.frames
        if request := listener.feed(port.read()):
            port.write(request)
        if listener.frames > frames:
            heard_s = time.monotonic()
        elif time.monotonic() - heard_s > timeout_s:
            listener.evidence.fell_silent = True
            break
    return listener.finish(port.baud)


class _Listener:
    def __init__(self) -> None:
        self.evidence = Evidence()
        self._reader = LiveReader(lambda news: None, gnss_out=self.evidence.gnss.extend)
        self._deframer, self._blocks = Deframer(), _BlockAsker()
        self._framed, self._held_s = False, 0

    @property
    def frames(self) -> int:
        return self._reader.frames + self._held_s

    def has(self, seconds: int) -> bool:
        if self._reader.held_by:
            return self._held_s >= seconds
        return self._reader.frames >= seconds and not self._blocks.are_coming

    def feed(self, arrival: Arrival) -> bytes:
        """Gives what to send to the board."""
        evidence = self.evidence
        evidence.readings += self._reader.feed(arrival)
        records = self._deframer.feed(arrival.data)
        if self._framed:
            evidence.damaged_bytes = self._deframer.stray_bytes - evidence.unframed_bytes
        else:
            evidence.unframed_bytes, self._framed = self._deframer.stray_bytes, bool(records)
        for record in records:
            self._held_s += isinstance(record, SupervisorFrame)
            self._blocks.feed(record)
        return self._blocks.request()

    def finish(self, baud: int) -> Evidence:
        evidence = self.evidence
        evidence.readings += self._reader.flush()
        evidence.baud, evidence.adc = baud, self._blocks.whole()
        evidence.held_by = self._reader.held_by
        evidence.unknown_versions = self._deframer.unknown_versions
        return evidence


class _BlockAsker:
    """Asks for one block at a time, and again if one is damaged or does not come."""

    def __init__(self) -> None:
        self._blocks: list[NDArray[np.uint16]] = []
        self._built: AdcWiring | None = None
        self._parts = b""
        self._board: type | None = None
        self._frames_to_wait = self._requests = 0

    @property
    def are_coming(self) -> bool:
        return self._wants_more and self._requests <= len(self._blocks) + _SPARE_REQUESTS

    @property
    def _wants_more(self) -> bool:
        return len(self._blocks) < _BLOCKS.get(self._board, 0)

    def feed(self, record: object) -> None:
        if isinstance(record, ReceiverFrame | AisFrame | VdesFrame):
            self._board = type(record)
            self._frames_to_wait -= 1
        elif isinstance(record, Prefixed) and isinstance(record.prefix, AdcPrefix):
            self._take_part(record.prefix, record.data)

    def request(self) -> bytes:
        if not self._wants_more or self._frames_to_wait > 0:
            return b""
        self._frames_to_wait, self._requests = _PATIENCE_FRAMES, self._requests + 1
        return encode(SendAdc(self._trigger()))

    def whole(self) -> AdcWords | None:
        return (
            AdcWords(np.array(self._blocks), self._built) if self._built and self._blocks else None
        )

    def _take_part(self, prefix: AdcPrefix, data: bytes) -> None:
        if prefix.wiring != self._built:
            self._built, self._blocks, self._parts = prefix.wiring, [], b""
        if prefix.part == 0:
            self._parts = b""
        in_turn = len(self._parts) == prefix.part * _PART_BYTES and len(data) == _PART_BYTES
        self._parts = self._parts + data if in_turn else b""
        if len(self._parts) == 2 * BLOCK_WORDS:
            self._blocks.append(np.frombuffer(self._parts, "<u2"))
            self._parts = b""
        is_last = prefix.part == BLOCK_WORDS // PART_WORDS - 1
        self._frames_to_wait = 0 if is_last else _PATIENCE_FRAMES

    def _trigger(self) -> int:
        """Well clear of the noise between bursts."""
        bursts = self._board in (AisFrame, VdesFrame)
        if not bursts or not self._built or len(self._blocks) < _IDLE_BLOCKS:
            return AT_ONCE
        samples = PinMap(self._built).samples(np.array(self._blocks[:_IDLE_BLOCKS]))
        quietest = samples[samples.std(axis=1).argmin()]
        return min(round(quietest.mean() + 6 * quietest.std() + 4), FULL_SCALE - 1)
