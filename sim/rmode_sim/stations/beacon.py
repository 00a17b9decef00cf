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
from rmode_gateware.beacon_frames import (
    HALF_SLOTS_PER_SECOND,
    KeepAlive,
    LoadBits,
    QueueBurst,
)
from rmode_gateware.beacon_plan import Pattern, beacon_if_word_of
from rmode_gateware.frames import BAUD, SetTransmitter, encode
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_gateware.stations import BeaconStation
from rmode_sim.engine import Engine
from rmode_sim.golden.beacon import burst_samples, start_clock
from rmode_sim.golden.beacon_station import BeaconStationModel
from rmode_sim.rtl import CompiledRtl, Design
from rmode_sim.stations.receiver import SimulatedStation

__all__ = ["BeaconRtl", "SentBurst", "beacon_station", "sent_burst"]

SHORT_HALF_SLOTS = 3
"""So many are a whole number of clocks, and make a short second."""
SHORT_SECOND_CLOCKS = CLOCK_HZ * SHORT_HALF_SLOTS // HALF_SLOTS_PER_SECOND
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


class BeaconRtl:
    """The compiled station, whose GNSS PPS is aligned from reset. `dac` is the last feed's."""

    def __init__(self, second_clocks: int = CLOCK_HZ, baud: int = BAUD) -> None:
        self.rtl = CompiledRtl(_design(second_clocks, baud))
        self.rtl.hold(pll_locked=1)
        self._uart = self.rtl.attach_uart("uart_rx", "uart_tx", CLOCK_HZ / baud)
        self._second_clocks = second_clocks
        self.dac = np.zeros(0, np.int16)

    @classmethod
    def with_short_seconds(cls) -> "BeaconRtl":
        """Every rate is true but the serial line's. Only the wait between pulses is cut."""
        return cls(SHORT_SECOND_CLOCKS, _FAST_BAUD)

    def command(self, received: bytes) -> None:
        self._uart.write(received)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        """The samples only mark the time."""
        pulse = np.zeros(len(samples), np.uint8)
        pulse[-self.rtl.clocks % self._second_clocks :: self._second_clocks] = 1
        self.dac = self.rtl.run(len(samples), {"gnss_pps": pulse}, ["dac"])["dac"]
        return self._uart.read()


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
    half_slot %= SHORT_HALF_SLOTS
    if engine == Engine.RTL:
        first, samples = _from_rtl(pattern, half_slot, if_hz)
    else:
        first = start_clock(half_slot) + LATENCY
        samples = burst_samples(pattern, half_slot, beacon_if_word_of(if_hz))
    heard = np.flatnonzero(samples)
    start_s = (first + heard[0]) / CLOCK_HZ - half_slot / HALF_SLOTS_PER_SECOND
    samples = samples[heard[0] : heard[-1] + 1]
    return SentBurst(samples, float(start_s), if_hz, AMPLITUDES[pattern.modulation])


def _from_rtl(pattern: Pattern, half_slot: int, if_hz: float) -> tuple[int, NDArray[np.int16]]:
    """All of the DAC's samples from reset, and the first one's clock from the burst's PPS."""
    station, serials = BeaconRtl.with_short_seconds(), count()
    loads = [LoadBits(next(serials), *word) for word in enumerate(pattern.words())]
    queued = QueueBurst(next(serials), pattern.order(_SECONDS_TO_LOCK, half_slot, 0, if_hz))
    station.command(b"".join(map(encode, [SetTransmitter(1), *loads, queued])))
    blocks = []
    for _ in range(_SECONDS_TO_LOCK + -(-(half_slot + 2 * pattern.slots) // SHORT_HALF_SLOTS)):
        station.command(encode(KeepAlive(next(serials))))
        station.feed(np.zeros(SHORT_SECOND_CLOCKS, np.int16))
        blocks.append(station.dac)
    return -_SECONDS_TO_LOCK * SHORT_SECOND_CLOCKS, np.concatenate(blocks)


@cache
def _design(second_clocks: int, baud: int) -> Design:
    return Design(BeaconStation(baud=baud, second_clocks=second_clocks))
