"""A simulated beacon of either engine, and single bursts as it sends them.

burst = sent_burst(Pattern.of_sequence(default_sequence("Lingjing")), Engine.RTL)
burst.envelope(times_s)     # complex, of unit power; the times count from its slot's start
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline

from rmode_gateware.beacon.design import AMPLITUDES, LATENCY
from rmode_gateware.beacon_frames import HALF_SLOTS_PER_SECOND, KeepAlive, LoadBits, QueueBurst
from rmode_gateware.beacon_plan import Pattern, beacon_if_word_of
from rmode_gateware.frames import BAUD, SetTransmitter, encode
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_gateware.stations import BeaconStation
from rmode_sim.engine import Engine
from rmode_sim.golden.beacon import burst_samples, start_clock
from rmode_sim.golden.beacon_station import BeaconStationModel
from rmode_sim.rtl import Design
from rmode_sim.stations.receiver import SerialRtl, SimulatedStation

__all__ = ["BeaconRtl", "SentBurst", "beacon_station", "sent_burst"]

_SHORT_HALF_SLOTS = 3
"""So many are a whole number of clocks, and make a short second."""
SHORT_SECOND_CLOCKS = CLOCK_HZ * _SHORT_HALF_SLOTS // HALF_SLOTS_PER_SECOND
_FAST_BAUD = 1_000_000
_SECONDS_TO_LOCK = 2
_ENVELOPE_REACH_HZ = 100_000
_ENVELOPE_DECIMATION = 8


@dataclass(frozen=True, eq=False)
class SentBurst:
    samples: NDArray[np.int16]
    """What the DAC is given, one a clock."""
    start_s: float
    """When the first of them is due, from the start of the slot."""
    if_hz: float
    amplitude: int
    """In the DAC's counts, of an envelope of 1."""

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / CLOCK_HZ

    def envelope(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]:
        """What lies within 100 kHz of the IF, at any times from the start of the slot."""
        return np.asarray(np.nan_to_num(self._spline(times_s)))

    @cached_property
    def _spline(self) -> CubicSpline:
        size = fft.next_fast_len(len(self.samples) // _ENVELOPE_DECIMATION + 1)
        line_hz = CLOCK_HZ / (size * _ENVELOPE_DECIMATION)
        centre, reach = round(self.if_hz / line_hz), round(_ENVELOPE_REACH_HZ / line_hz)
        near, lines = np.arange(-reach, reach + 1), np.zeros(size, complex)
        lines[near] = fft.rfft(self.samples, size * _ENVELOPE_DECIMATION)[centre + near]
        since_s = np.arange(size) / (size * line_hz)
        rest = np.exp(1j * math.tau * (centre * line_hz - self.if_hz) * since_s)
        values = fft.ifft(lines) * rest * (2 / _ENVELOPE_DECIMATION / self.amplitude)
        return CubicSpline(self.start_s + since_s, values, extrapolate=False)


class BeaconRtl(SerialRtl):
    """The compiled station, whose GNSS PPS is aligned from reset. `dac` is the last feed's."""

    def __init__(self, second_clocks: int = CLOCK_HZ, baud: int = BAUD) -> None:
        super().__init__(_design(second_clocks, baud), baud)
        self._second_clocks = second_clocks
        self.dac = np.zeros(0, np.int16)

    @classmethod
    def with_short_seconds(cls) -> "BeaconRtl":
        """Every rate is true but the serial line's. Only the wait between pulses is cut."""
        return cls(SHORT_SECOND_CLOCKS, _FAST_BAUD)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        pulse = np.zeros(len(samples), np.uint8)
        pulse[-self.rtl.clocks % self._second_clocks :: self._second_clocks] = 1
        self.dac = self.rtl.run(len(samples), {"gnss_pps": pulse}, ["dac"])["dac"]
        return self._uart.read()

    def send(self, pattern: Pattern, second: int, half_slot: int, if_hz: float) -> SentBurst:
        """Be the host of a station just out of reset, for one burst. It locks in second 1."""
        serials, blocks = count(), []
        loads = [LoadBits(next(serials), *word) for word in enumerate(pattern.words())]
        queued = QueueBurst(next(serials), pattern.order(second, half_slot, 0, if_hz))
        self.command(b"".join(map(encode, [SetTransmitter(1), *loads, queued])))
        pps = second * self._second_clocks
        end = pps + (half_slot + 2 * pattern.slots) * CLOCK_HZ // HALF_SLOTS_PER_SECOND
        while self.rtl.clocks < end:
            self.command(encode(KeepAlive(next(serials))))
            self.feed(np.zeros(min(self._second_clocks, end - self.rtl.clocks), np.int16))
            blocks.append(self.dac)
        return _trimmed(np.concatenate(blocks), -pps, pattern, half_slot, if_hz)


def beacon_station(engine: Engine) -> SimulatedStation:
    """A station just out of reset, on an external oscillator."""
    return BeaconRtl() if engine == Engine.RTL else BeaconStationModel()


@lru_cache(maxsize=32)
def sent_burst(
    pattern: Pattern,
    engine: Engine = Engine.MODEL,
    half_slot: int = 0,
    if_hz: float = DEFAULT_IF_HZ,
) -> SentBurst:
    """Half slots that differ by three give the same samples. The RTL is told through its UART."""
    half_slot %= _SHORT_HALF_SLOTS
    if engine == Engine.RTL:
        return BeaconRtl.with_short_seconds().send(pattern, _SECONDS_TO_LOCK, half_slot, if_hz)
    samples = burst_samples(pattern, half_slot, beacon_if_word_of(if_hz))
    return _trimmed(samples, start_clock(half_slot) + LATENCY, pattern, half_slot, if_hz)


def _trimmed(
    samples: NDArray[np.int16], first_clock: int, pattern: Pattern, half_slot: int, if_hz: float
) -> SentBurst:
    """`first_clock` counts from the PPS of the burst's second."""
    first, last = np.flatnonzero(samples)[[0, -1]].tolist()
    start_s = (first_clock + first) / CLOCK_HZ - half_slot / HALF_SLOTS_PER_SECOND
    return SentBurst(samples[first : last + 1], start_s, if_hz, AMPLITUDES[pattern.modulation])


@cache
def _design(second_clocks: int, baud: int) -> Design:
    return Design(BeaconStation(baud=baud, second_clocks=second_clocks))
