"""One GMSK burst, as a closed-form function of time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

from rmode_gateware.ais_plan import BIT_HZ, RAMP_BITS, TRAINING_BITS, TRANSMIT_BT
from rmode_sim.ais.messages import bits_on_air

_RISE_BITS = 6
_FALL_BITS = 4


@dataclass(frozen=True)
class Burst:
    """A burst as it reaches the antenna. The carrier is unmodulated while it rises and falls."""

    message: bytes
    toa_s: float
    """The leading edge of the start flag's first bit."""
    cn0_dbhz: float
    offset_hz: float = 0.0
    """From the centre of the recording."""
    phase_rad: float = 0.0
    bit_rate_ppm: float = 0.0
    bt: float = TRANSMIT_BT
    modulation_index: float = 0.5
    first_training_bit: int = 0
    polarity: int = 1
    """The level, 1 or -1, that NRZI starts from."""
    flipped_bits: tuple[int, ...] = ()
    """Sent wrong on purpose; counted from the first training bit."""

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        """1 for the upper frequency and -1 for the lower, from training to the end flag."""
        bits = bits_on_air(self.message, self.first_training_bit).copy()
        bits[list(self.flipped_bits)] ^= 1
        return np.asarray(self.polarity * np.cumprod(2.0 * bits - 1), float)

    @property
    def bit_s(self) -> float:
        return 1 / (BIT_HZ * (1 + 1e-6 * self.bit_rate_ppm))

    @property
    def start_s(self) -> float:
        return self.toa_s - (TRAINING_BITS + RAMP_BITS) * self.bit_s

    @property
    def end_s(self) -> float:
        return self.toa_s + (len(self.levels) - TRAINING_BITS + _FALL_BITS) * self.bit_s

    def waveform(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The complex envelope, in units in which the noise density is 1."""
        since_s = times_s - self.toa_s
        bits = since_s / self.bit_s + TRAINING_BITS
        rise = (bits + RAMP_BITS) / _RISE_BITS
        fall = (len(self.levels) + _FALL_BITS - bits) / _FALL_BITS
        envelope = np.sin(math.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2
        carrier_rad = self.phase_rad + math.tau * self.offset_hz * since_s
        phasor = np.exp(1j * (carrier_rad + self.modulation_rad(bits)))
        return np.asarray(10 ** (self.cn0_dbhz / 20) * envelope * phasor)

    def modulation_rad(self, bits: NDArray[np.float64]) -> NDArray[np.float64]:
        """The phase at times counted in bits from the start of training."""
        k = math.pi * self.bt * math.sqrt(2 / math.log(2))
        reach = math.ceil(3.5 / k)
        levels = np.pad(self.levels, 2 * reach + 1)
        whole = np.clip(np.floor(bits), -reach - 1, len(self.levels) + reach)
        current = whole.astype(int) + 2 * reach + 1

        def smoothed_ramp(edge: int) -> NDArray[np.float64]:
            x = k * (bits - whole - edge)
            return np.asarray((x * (1 + erf(x)) + np.exp(-x * x) / math.sqrt(math.pi)) / (2 * k))

        # Bits long past have made their whole turn; a near one, the difference of two ramps.
        turns = (np.cumsum(levels) - levels)[current - reach]
        leading = smoothed_ramp(-reach)
        for near in range(-reach, reach + 1):
            trailing = smoothed_ramp(near + 1)
            turns += levels[current + near] * (leading - trailing)
            leading = trailing
        return np.asarray(math.pi * self.modulation_index * turns)
