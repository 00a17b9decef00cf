"""What a transponder makes of the sentences that ask it to broadcast."""

from collections.abc import Iterator
from typing import NamedTuple

from rmode_host.ais import unarmour
from rmode_host.broadcast import BinaryBroadcast
from rmode_host.nmea.framing import frames_in, nmea_line


class Request(NamedTuple):
    message: bytes
    """A Message 8, as it goes on the air."""
    answer: bytes
    """The ABK which says that it has gone."""


def requests_in(sentences: bytes, mmsi: int) -> Iterator[Request]:
    """From whole groups of BBM."""
    payload = ""
    for frame in frames_in(sentences.decode()):
        count, index, sequence, _, _, text, fill_bits = frame.sentence.fields
        payload += text
        if index == count:
            data, payload = unarmour(payload, int(fill_bits)), ""
            dac, fi = divmod(int.from_bytes(data[:2]), 64)
            message = BinaryBroadcast(mmsi, dac, fi, data[2:]).to_message()
            yield Request(message, nmea_line(f"AIABK,,,8,{sequence},3").encode())
