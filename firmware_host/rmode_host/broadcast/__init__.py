"""Corrections from shore to ship, in AIS Message 8. Nothing here touches a port or a clock.

`encode` and `decode` turn `StationCorrection`s into the payload and back, and `BinaryBroadcast`
puts it in a message. On shore, a `Broadcaster` drives an ordinary transponder:

    latest = [StationCorrection(settings.station_number, Kind.ASF, Source.MEASURED, utc, 3.1, ...)]
    arrival = port.read()
    port.write(broadcaster.step(utc_s, latest, arrival.data, monotonic_s=arrival.monotonic_s))

On the ship, an `AivdmReader` makes messages of lines, and a `Listener` picks the corrections:

    for heard in reader.read(line):
        for received in listener.hear(*heard):
            book.add(received.range_correction(names[received.correction.station]))

A `Broadcaster` with a `PrivateKey` signs. A `Listener` with the `PublicKey` then takes nothing else
from that sender, and its `ReplayMarks` remember through a restart what it has heard.
"""

from rmode_host.broadcast.aivdm import AivdmReader, Heard
from rmode_host.broadcast.broadcaster import Broadcaster, BroadcastStatus
from rmode_host.broadcast.keys import PrivateKey, PublicKey, read_private_key, read_public_key
from rmode_host.broadcast.listener import Listener, Received
from rmode_host.broadcast.marks import ReplayMarks
from rmode_host.broadcast.message import BinaryBroadcast, Channel, bbm
from rmode_host.broadcast.payload import (
    MAX_STATION_NUMBER,
    Kind,
    Source,
    StationCorrection,
    UnknownVersionError,
    decode,
    encode,
    slots_for,
)
from rmode_host.broadcast.settings import BroadcastSettings

__all__ = [
    "MAX_STATION_NUMBER",
    "AivdmReader",
    "BinaryBroadcast",
    "BroadcastSettings",
    "BroadcastStatus",
    "Broadcaster",
    "Channel",
    "Heard",
    "Kind",
    "Listener",
    "PrivateKey",
    "PublicKey",
    "Received",
    "ReplayMarks",
    "Source",
    "StationCorrection",
    "UnknownVersionError",
    "bbm",
    "decode",
    "encode",
    "read_private_key",
    "read_public_key",
    "slots_for",
]
