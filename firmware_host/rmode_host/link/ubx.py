"""Whether a u-blox receiver knows the offset from GPS time to UTC, which its NMEA does not say."""

import re
from itertools import accumulate

_FLAG_OF_HEADER = {
    b"\xb5\x62\x0d\x01\x10\x00": (14, 0x02),  # TIM-TP
    b"\xb5\x62\x01\x21\x14\x00": (19, 0x04),  # NAV-TIMEUTC
}
"""The flag's byte in the payload, and its mask."""
_HEADER = re.compile(b"|".join(map(re.escape, _FLAG_OF_HEADER)))
_LONGEST_MESSAGE = 28


class UtcWatch:
    """Takes bytes in pieces of any size. `unknown` holds while the latest message says so."""

    def __init__(self) -> None:
        self._held = b""
        self.unknown = False

    def feed(self, data: bytes) -> None:
        data = self._held + data
        for header in _HEADER.finditer(data):
            end = header.end() + header[0][4]
            body = data[header.start() + 2 : end]
            if data[end : end + 2] == bytes([sum(body) % 256, sum(accumulate(body)) % 256]):
                place, mask = _FLAG_OF_HEADER[header[0]]
                self.unknown = not data[header.end() + place] & mask
        self._held = data[1 - _LONGEST_MESSAGE :]
