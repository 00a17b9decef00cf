"""Messages to send, and their bits on the air."""

import binascii

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import FCS_PRESET, FLAG, STUFF_AFTER_ONES, TRAINING_BITS

ONE_SLOT_BITS = 168
FIVE_SLOT_BITS = 1008


def random_message(
    rng: np.random.Generator, bits: int = ONE_SLOT_BITS, mmsi: int | None = None
) -> bytes:
    """A Message 1 if it has that length, else a Message 8, with random content."""
    message_type = 1 if bits == ONE_SLOT_BITS else 8
    mmsi = int(rng.integers(200_000_000, 800_000_000)) if mmsi is None else mmsi
    return (message_type << 34 | mmsi << 2).to_bytes(5) + rng.bytes(bits // 8 - 5)


def bits_on_air(message: bytes, first_training_bit: int) -> NDArray[np.uint8]:
    """From the training sequence to the end flag, before NRZI."""
    sent = np.unpackbits(np.frombuffer(message, np.uint8), bitorder="little")
    # The standard library's CRC takes bits from the top of each byte, so pack them as sent.
    fcs = binascii.crc_hqx(np.packbits(sent).tobytes(), FCS_PRESET) ^ 0xFFFF
    checked = sent.tobytes() + bytes(map(int, f"{fcs:016b}"))
    run = b"\1" * STUFF_AFTER_ONES
    training = bytes((first_training_bit + bit) % 2 for bit in range(TRAINING_BITS))
    frame = bytes(FLAG) + checked.replace(run, run + b"\0") + bytes(FLAG)
    return np.frombuffer(training + frame, np.uint8)
