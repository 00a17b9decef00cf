"""A receiver for Loran-C, eLoran and Chayka: from recordings to ranges and Eurofix messages.

for result in receive(open_sources(["20251207T170403Z_100000_iq.wav"])):
    if isinstance(result, Arrival):
        print(result.utc, result.station, result.delay_ns)
"""

from rmode_host.loran.receiver import Arrival, MeanPulse, Message, receive
from rmode_host.loran.sources import open_sources
from rmode_host.loran.table import read_listings
from rmode_host.loran.windows import Source
from rmode_host.recordings.stamps import Piece

__all__ = [
    "Arrival",
    "MeanPulse",
    "Message",
    "Piece",
    "Source",
    "open_sources",
    "read_listings",
    "receive",
]
