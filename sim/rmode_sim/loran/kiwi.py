"""Simulated samples as the WAV file, with GPS stamps, that a KiwiSDR's recorder writes."""

import struct
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from rmode_gateware.loran_plan import CARRIER_HZ
from rmode_sim.loran.air import Air

_CHUNK = 512
_WEEK_S = 604_800
_UNIX_AT_GPS_EPOCH = 315_964_800 - 18
"""Since the leap second of 2016."""
_NOISE_COUNTS = 30
"""Leaves room for a pulse 55 dB above it."""


def kiwi_name(air: Air) -> str:
    """The stamps hold no week, so a reader takes it from here."""
    start = datetime.fromtimestamp(air.start_gps_ns // 10**9 + _UNIX_AT_GPS_EPOCH, UTC)
    return f"{start:%Y%m%dT%H%M%SZ}_{CARRIER_HZ}_simulated_iq.wav"


def kiwi_wav(air: Air, seconds: int, rng: np.random.Generator) -> Iterator[bytes]:
    """The header, then each stamp with its samples."""
    rate = round(air.rate_hz)
    length = 28 + seconds * rate // _CHUNK * (26 + 4 * _CHUNK)
    yield struct.pack(
        "<4sI8sIHHIIHH",
        b"RIFF",
        min(length, 2**32 - 1),
        b"WAVEfmt ",
        16,
        1,
        2,
        rate,
        4 * rate,
        4,
        16,
    )
    held, first = b"", 0
    for samples in air.seconds(seconds, rng):
        counts = np.rint(samples.view(np.float32) * _NOISE_COUNTS).clip(-32768, 32767)
        held += counts.astype("<i2").tobytes()
        while len(held) >= 4 * _CHUNK:
            gps_ns = air.start_gps_ns + round(first / air.rate_hz / (1 + air.clock_error) * 1e9)
            second, nanosecond = divmod(gps_ns, 10**9)
            heads = b"kiwi", 10, 0, 0, second % _WEEK_S, nanosecond, b"data", 4 * _CHUNK
            yield struct.pack("<4sIBBII4sI", *heads) + held[: 4 * _CHUNK]
            held, first = held[4 * _CHUNK :], first + _CHUNK
