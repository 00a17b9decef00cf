"""The command decoder: a command is obeyed when the bytes so far end with its whole frame."""

from collections.abc import Sequence

from rmode_gateware.adc_frames import SendAdc
from rmode_gateware.ais_frames import Channels
from rmode_gateware.beacon_frames import ORDER_LIMITS, STORE_WORDS, KeepAlive, LoadBits, QueueBurst
from rmode_gateware.clock_plan import QErrUse
from rmode_gateware.frames import (
    CRC_BYTES,
    PAYLOADS,
    Kind,
    SetCableDelay,
    SetChannels,
    SetDiscriminator,
    SetIf,
    SetQErr,
    SetSnapshots,
    SetTransmitter,
    envelope,
)
from rmode_gateware.plan import CLOCK_HZ, IF_FRACTION_BITS, Discriminator, if_word_of
from rmode_gateware.record import Record
from rmode_gateware.selftest_plan import LARGEST, SetSignalDelay, SetSignalNoise
from rmode_gateware.two_way_frames import (
    MAX_OFFSET,
    MAX_TURN_S,
    MAX_TURNS,
    MIN_TURN_S,
    SetOffset,
    SetSchedule,
    SetTimeSource,
    TimeSource,
)

__all__ = ["CommandDecoderModel"]


class CommandDecoderModel:
    """Finds the legal commands of these kinds in bytes that come in blocks of any size."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self._kinds = tuple(kinds)
        self._longest = max(len(envelope(kind, bytes(PAYLOADS[kind].size()))) for kind in kinds)
        self._recent = b""

    def feed(self, received: bytes) -> list[Record]:
        commands = []
        for byte in received:
            self._recent = (self._recent + bytes([byte]))[-self._longest :]
            for kind in self._kinds:
                record = PAYLOADS[kind]
                payload = self._recent[-CRC_BYTES - record.size() : -CRC_BYTES]
                if len(payload) == record.size() and self._recent.endswith(envelope(kind, payload)):
                    commands.append(record.unpack(payload))
        return [command for command in commands if _is_legal(command)]


def _is_legal(command: Record) -> bool:
    match command:
        case SetIf(if_word):
            return _is_tunable(if_word)
        case SetDiscriminator(discriminator):
            return discriminator in list(Discriminator)
        case SetChannels(channels):
            return channels in list(Channels)
        case SetTransmitter(enabled) | SetSnapshots(enabled):
            return enabled in (0, 1)
        case SetSignalDelay(delay):
            return delay <= LARGEST.delay
        case SetSignalNoise(noise):
            return noise <= LARGEST.noise
        case SetSchedule(schedule, _, place):
            turns = max(schedule.own, place.turn) < schedule.turns <= MAX_TURNS
            return turns and max(MIN_TURN_S, place.age_s + 1) <= schedule.turn_s <= MAX_TURN_S
        case SetOffset(offset):
            return abs(offset) <= MAX_OFFSET
        case SetTimeSource(time_source):
            return time_source in list(TimeSource)
        case LoadBits(address=address):
            return address < STORE_WORDS
        case QueueBurst(order=order):
            return all(getattr(order, name) in limits for name, limits in ORDER_LIMITS.items())
        case SetQErr(q_err):
            return q_err in list(QErrUse)
    return isinstance(command, SetCableDelay | SendAdc | KeepAlive)


def _is_tunable(if_word: int) -> bool:
    """Whether the signal plan allows some IF that rounds to this word."""
    for rounding in (-0.4, 0.4):
        try:
            if_word_of((if_word + rounding) * CLOCK_HZ / (1 << IF_FRACTION_BITS))
        except ValueError:
            continue
        return True
    return False
