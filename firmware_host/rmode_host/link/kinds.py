"""The kinds of board, and what the host makes of each kind of frame.

Every board sends one `StationFrame` a second, whose type says what it is: a new kind of board joins
that union and `STATION_KINDS`. A new kind of frame needs only its layout, in `frames.PAYLOADS` or
`deframe.PREFIXES`, for a `Deframer` to give it.
"""

from typing import TypeGuard

from rmode_gateware.ais_frames import SnapshotPrefix
from rmode_gateware.frames import (
    AisFrame,
    BeaconFrame,
    ReceiverFrame,
    SelfTestFrame,
    TransmitterFrame,
    TwoWayFrame,
    VdesFrame,
)
from rmode_gateware.vdes_frames import VdesPrefix
from rmode_host.link.deframe import BurstFrame, Prefixed

StationFrame = ReceiverFrame | TransmitterFrame | AisFrame | SelfTestFrame | VdesFrame | BeaconFrame
STATION_KINDS: dict[type, str] = {
    ReceiverFrame: "a receiver",
    TransmitterFrame: "a transmitter",
    AisFrame: "an AIS receiver",
    VdesFrame: "a VDES receiver",
    SelfTestFrame: "a self-test",
    TwoWayFrame: "a two-way end",
    BeaconFrame: "a beacon",
}

BurstStationFrame = AisFrame | VdesFrame
AisRecord = BurstStationFrame | BurstFrame | Prefixed
"""What an AIS or VDES board sends: the frame of a second, of a burst, or of part of a snapshot."""


def is_ais_record(record: object) -> TypeGuard[AisRecord]:
    if isinstance(record, Prefixed):
        return isinstance(record.prefix, SnapshotPrefix | VdesPrefix)
    return isinstance(record, AisRecord)


def sender_of(record: AisRecord) -> type:
    """The type of its board's `StationFrame`."""
    part = record.prefix if isinstance(record, Prefixed) else record
    return VdesFrame if isinstance(part, VdesFrame | VdesPrefix) else AisFrame
