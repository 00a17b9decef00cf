"""The serial link's frames, in both directions. docs/serial-format.md has them byte by byte.

A frame is SYNC, a `Header`, the payload, and the CRC-32 of header and payload.
"""

import zlib
from dataclasses import dataclass
from enum import IntEnum

from rmode_gateware.adc_frames import SendAdc
from rmode_gateware.ais_frames import AisCounts, AisSettings
from rmode_gateware.beacon_frames import BeaconReport, KeepAlive, LoadBits, QueueBurst
from rmode_gateware.record import I16, I24, I32, I40, I64, U8, U16, U32, U48, Flag, Record
from rmode_gateware.selftest_plan import SetSignalDelay, SetSignalNoise, SignalSettings
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_gateware.two_way_frames import SetOffset, SetSchedule, SetTimeSource, TurnReport
from rmode_gateware.vdes_frames import VdesCounts, VdesSettings

__all__ = [
    "BAUD",
    "CRC_BYTES",
    "MAX_PAYLOAD_BYTES",
    "PAYLOADS",
    "SYNC",
    "VERSION",
    "AisFrame",
    "BeaconFrame",
    "ClockFlags",
    "ClockReport",
    "ClockSettings",
    "Doubts",
    "GnssPrefix",
    "Header",
    "Health",
    "Kind",
    "ReceiverFrame",
    "ReceiverReport",
    "ReceiverSettings",
    "SelfTestFrame",
    "SetCableDelay",
    "SetChannels",
    "SetDiscriminator",
    "SetIf",
    "SetQErr",
    "SetSnapshots",
    "SetTransmitter",
    "Status",
    "TransmitterFrame",
    "TwoWayFrame",
    "VdesFrame",
    "encode",
    "envelope",
]

BAUD = 115_200
SYNC = b"\xb7\x52"
VERSION = 1
CRC_BYTES = 4
MAX_PAYLOAD_BYTES = 1024


class Kind(IntEnum):
    """What a frame holds. Kinds from 0x80 up go from the host to the board.

    No board uses 0xFF: a byte log keeps its time marks under that kind.
    """

    RECEIVER = 0x01
    TRANSMITTER = 0x02
    GNSS = 0x03
    AIS = 0x04
    BURST = 0x05
    SNAPSHOT = 0x06
    CHANNEL = 0x07
    ADC = 0x08
    SUPERVISOR = 0x09
    SELF_TEST = 0x0A
    TWO_WAY = 0x0B
    VDES = 0x0D
    VDES_SNAPSHOT = 0x0E
    BEACON = 0x10
    SET_IF = 0x80
    SET_DISCRIMINATOR = 0x81
    SET_TRANSMITTER = 0x82
    SET_CABLE_DELAY = 0x83
    SET_Q_ERR = 0x84
    SET_CHANNELS = 0x85
    SET_SNAPSHOTS = 0x86
    SEND_ADC = 0x87
    SET_SIGNAL_DELAY = 0x88
    SET_SIGNAL_NOISE = 0x89
    SET_SCHEDULE = 0x8B
    SET_OFFSET = 0x8C
    SET_TIME_SOURCE = 0x8D
    LOAD_BITS = 0x91
    QUEUE_BURST = 0x92
    KEEP_ALIVE = 0x93


@dataclass(frozen=True)
class Header(Record):
    version: U8
    kind: U8
    length: U16
    """Of the payload, in bytes."""


@dataclass(frozen=True)
class Health(Record):
    """The timebase during one second."""

    gnss_pps: Flag
    """A GNSS pulse arrived."""
    ready: Flag
    """Our PPS was aligned to the GNSS PPS throughout."""
    stepped: Flag
    """Our PPS was moved, so this second was not one second long."""
    pll_locked: Flag
    """The PLL held lock throughout."""


@dataclass(frozen=True)
class ClockSettings(Record):
    cable_delay: I24
    """See `clock_plan.cable_delay_of`."""
    q_err: U8
    """A `clock_plan.QErrUse`."""


@dataclass(frozen=True)
class ClockFlags(Record):
    """What became of the GNSS pulse at the start of one second."""

    measured: Flag
    """There was exactly one, and `phase_error` is against it."""
    doubled: Flag
    """There were several."""
    no_fix: Flag
    """The GNSS receiver said that it had no fix, or had stopped saying anything."""
    used: Flag
    """It agreed with our PPS and was believed."""
    q_err_applied: Flag
    gnss_stepped: Flag
    """The pulses have moved for good, and the clock has not yet locked to them again."""
    at_limit: Flag
    """The steering word is at the end of its range."""


@dataclass(frozen=True)
class ClockReport(Record):
    """The disciplining loop, after the GNSS pulse at the start of one second."""

    state: U8
    """A `clock_plan.ClockState`."""
    flags: ClockFlags
    phase_error: I40
    """How late our PPS was, in `clock_plan.TIME_UNIT_NS`. Zero unless `measured`."""
    mean_phase_error: I16
    """Over about the last four pulses that were used."""
    steering_word: I24
    """In the oscillator's own counts."""
    holdover_s: U32
    """Since a pulse was last used."""


@dataclass(frozen=True)
class Status(Record):
    """What every station says about the second that has just ended."""

    second: U32
    """Counted from 0 at reset."""
    design_hash: U32
    health: Health
    clock: ClockReport
    clock_settings: ClockSettings
    oscillator: U8
    """A `clock_plan.Oscillator`."""


@dataclass(frozen=True)
class ReceiverSettings(Record):
    if_word: U48
    """See `plan.if_word_of`."""
    discriminator: U8
    """A `plan.Discriminator`."""


@dataclass(frozen=True)
class Doubts(Record):
    """Why a second's delay is not valid."""

    unsettled: Flag
    """For part of the second the receiver was searching, or its loops were pulling in."""
    faded: Flag
    """In some period the signal was absent, under 5/8 of the mean, or leapt in level."""
    slipped: Flag
    """In some period the carrier phase was more than 1/8 cycle off."""
    jumped: Flag
    """The delay leapt between two periods."""
    overloaded: Flag
    """The ADC clipped too many samples."""


@dataclass(frozen=True)
class ReceiverReport(Record):
    """One second's measurement, over its 40 code periods."""

    state: U8
    """A `plan.ReceiverState`, at the end of the second."""
    valid: U8
    """1 if the whole second was measured with no doubt, else 0."""
    doubts: Doubts
    delay_ps: I32
    """From our PPS to chip 0 at the ADC's input; the mean, so the value at mid-second."""
    delay_jitter_ps: U32
    """The mean absolute step of the delay from one period to the next."""
    amplitude: U48
    """The sum of the centre correlator's magnitudes."""
    amplitude_jitter: U48
    """The sum of their absolute steps from one period to the next."""
    carrier_offset: I32
    """The sum of each period's offset from the IF, in 2**-32 cycles per clock."""
    carrier_phase: I64
    """The carrier's accumulated lead on the IF at mid-second, in 2**-32 cycles."""
    clipped_samples: U32


@dataclass(frozen=True)
class ReceiverFrame(Record):
    status: Status
    settings: ReceiverSettings
    report: ReceiverReport


@dataclass(frozen=True)
class TwoWayFrame(ReceiverFrame):
    """A receiver's second at one end of a two-way path. Its delay is of whoever had the turn."""

    turns: TurnReport
    time_source: U8
    """A `two_way_frames.TimeSource`."""
    steering_step: U32
    """The change of frequency for one count of the word, in `two_way_frames.STEP_UNIT`."""


@dataclass(frozen=True)
class SelfTestFrame(Record):
    """A receiver's second on a signal of its own making. It is no `ReceiverFrame`, on purpose."""

    status: Status
    settings: ReceiverSettings
    report: ReceiverReport
    signal: SignalSettings


@dataclass(frozen=True)
class TransmitterFrame(Record):
    status: Status
    enabled: Flag
    """The host has switched the transmitter on."""
    rf_on: Flag
    """It is on the air: enabled, with the timebase ready and the PLL locked."""


@dataclass(frozen=True)
class AisFrame(Record):
    status: Status
    settings: AisSettings
    counts: AisCounts


@dataclass(frozen=True)
class VdesFrame(Record):
    status: Status
    settings: VdesSettings
    counts: VdesCounts


@dataclass(frozen=True)
class BeaconFrame(Record):
    status: Status
    report: BeaconReport


@dataclass(frozen=True)
class GnssPrefix(Record):
    """Opens a frame of kind GNSS. Bytes from the GNSS receiver's serial port fill the rest."""

    second: U8
    """The low bits of the count of the second in which they arrived."""
    dropped: Flag
    """Bytes were lost just before these."""


@dataclass(frozen=True)
class SetIf(Record):
    if_word: U48


@dataclass(frozen=True)
class SetDiscriminator(Record):
    discriminator: U8


@dataclass(frozen=True)
class SetTransmitter(Record):
    enabled: U8


@dataclass(frozen=True)
class SetCableDelay(Record):
    cable_delay: I24


@dataclass(frozen=True)
class SetQErr(Record):
    q_err: U8


@dataclass(frozen=True)
class SetChannels(Record):
    channels: U8


@dataclass(frozen=True)
class SetSnapshots(Record):
    snapshots: U8


PAYLOADS: dict[Kind, type[Record]] = {
    Kind.RECEIVER: ReceiverFrame,
    Kind.TRANSMITTER: TransmitterFrame,
    Kind.AIS: AisFrame,
    Kind.SUPERVISOR: SupervisorFrame,
    Kind.SELF_TEST: SelfTestFrame,
    Kind.TWO_WAY: TwoWayFrame,
    Kind.VDES: VdesFrame,
    Kind.BEACON: BeaconFrame,
    Kind.SET_IF: SetIf,
    Kind.SET_DISCRIMINATOR: SetDiscriminator,
    Kind.SET_TRANSMITTER: SetTransmitter,
    Kind.SET_CABLE_DELAY: SetCableDelay,
    Kind.SET_Q_ERR: SetQErr,
    Kind.SET_CHANNELS: SetChannels,
    Kind.SET_SNAPSHOTS: SetSnapshots,
    Kind.SEND_ADC: SendAdc,
    Kind.SET_SIGNAL_DELAY: SetSignalDelay,
    Kind.SET_SIGNAL_NOISE: SetSignalNoise,
    Kind.SET_SCHEDULE: SetSchedule,
    Kind.SET_OFFSET: SetOffset,
    Kind.SET_TIME_SOURCE: SetTimeSource,
    Kind.LOAD_BITS: LoadBits,
    Kind.QUEUE_BURST: QueueBurst,
    Kind.KEEP_ALIVE: KeepAlive,
}
"""The kinds whose payload is one record."""
_KINDS = {record: kind for kind, record in PAYLOADS.items()}


def envelope(kind: int, payload: bytes) -> bytes:
    """The frame that carries `payload`."""
    checked = Header(VERSION, kind, len(payload)).pack() + payload
    return SYNC + checked + zlib.crc32(checked).to_bytes(CRC_BYTES, "little")


def encode(record: Record) -> bytes:
    """The frame that carries one of the `PAYLOADS`."""
    return envelope(_KINDS[type(record)], record.pack())
