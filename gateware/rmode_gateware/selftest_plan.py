"""The self-test's signal: its constants, its settings and their units. Plain Python."""

import math
from dataclasses import dataclass
from fractions import Fraction

from rmode_gateware.plan import CHIP_HZ, CLOCK_HZ, DEFAULT_IF_HZ
from rmode_gateware.record import U16, U32, Record

__all__ = [
    "DEFAULT_SIGNAL",
    "SetSignalDelay",
    "SetSignalNoise",
    "SignalSettings",
    "cn0_dbhz_of",
    "delay_ns_of",
    "signal_delay_of",
    "signal_noise_of",
]

CLOCK_UNITS, CHIP_UNITS = (512 * each for each in Fraction(CHIP_HZ, CLOCK_HZ).as_integer_ratio())
"""Time counts units of 3.8 ps, of which a clock and a chip are both whole numbers."""
EDGE_UNITS = 1 << 21
"""8 µs, about the rise of a 200 kHz IF filter."""
MAX_DELAY_NS = 400_000
RETIME_CLOCK = CLOCK_HZ // 2000
"""From here in each second a new delay applies: inside the opening run of ones, at any delay."""

CARRIER_OFFSET_HZ = 137
"""From the IF, so that the receiver has a carrier to find."""
PHASE_BITS = 32
CARRIER_WORD: int = round((DEFAULT_IF_HZ + CARRIER_OFFSET_HZ) * 2**PHASE_BITS / CLOCK_HZ)
AMPLITUDE = 512
"""In ADC counts."""
FRACTION_BITS = 4
"""Of a count, in the table and the noise."""
INDEX_BITS = 12
HALF_COSINES = tuple(
    round((AMPLITUDE << FRACTION_BITS) / 2 * math.cos(math.tau * n / 2**INDEX_BITS))
    for n in range(2**INDEX_BITS)
)

NOISE_DEGREE, NOISE_TAP = 47, 5
"""s[n + 47] = s[n] xor s[n + 5], which repeats after five months."""
NOISE_SEED = 0x5A3C_96E1_7B2D
MIN_CN0_DBHZ, MAX_CN0_DBHZ = 55, 130
"""With more noise the samples would clip."""


@dataclass(frozen=True)
class SignalSettings(Record):
    delay: U32
    """See `signal_delay_of`."""
    noise: U16
    """See `signal_noise_of`."""


@dataclass(frozen=True)
class SetSignalDelay(Record):
    delay: U32


@dataclass(frozen=True)
class SetSignalNoise(Record):
    noise: U16


_UNIT_NS = 1e9 / CLOCK_HZ / CLOCK_UNITS
_NOISE_AT_0_DBHZ = (AMPLITUDE << FRACTION_BITS) * math.sqrt(CLOCK_HZ) / 2
"""C is half the amplitude's square, and N0 the noise's square over half the sample rate."""


def signal_delay_of(delay_ns: float) -> int:
    """A delay in the generator's units. Raises ValueError if it is out of range."""
    if not 0 <= delay_ns <= MAX_DELAY_NS:
        raise ValueError(f"the delay must lie between 0 and {MAX_DELAY_NS} ns, not {delay_ns:g}")
    return round(delay_ns / _UNIT_NS)


def delay_ns_of(delay: int) -> float:
    return delay * _UNIT_NS


def signal_noise_of(cn0_dbhz: float) -> int:
    """The noise's rms in 1/16 count; none for infinity. Raises ValueError if it is out of range."""
    if not (MIN_CN0_DBHZ <= cn0_dbhz <= MAX_CN0_DBHZ or cn0_dbhz == math.inf):
        raise ValueError(
            f"C/N0 must lie between {MIN_CN0_DBHZ} and {MAX_CN0_DBHZ} dB-Hz, or be inf for no"
            f" noise, not {cn0_dbhz:g}"
        )
    return round(_NOISE_AT_0_DBHZ * math.pow(10, -cn0_dbhz / 20))


def cn0_dbhz_of(noise: int) -> float | None:
    """None with no noise."""
    return 20 * math.log10(_NOISE_AT_0_DBHZ / noise) if noise else None


LARGEST = SignalSettings(signal_delay_of(MAX_DELAY_NS), signal_noise_of(MIN_CN0_DBHZ))
DEFAULT_SIGNAL = SignalSettings(signal_delay_of(30_712.85), signal_noise_of(110))

SELF_TEST_LABEL = "self-test"
"""A log's `clock_state`. No release takes a row in a state that it does not know as disciplined."""
