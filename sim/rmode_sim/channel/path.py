"""One radio path, from the transmitted waveform to the ADC's samples."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.plan import (
    ADC_BITS,
    CARRIER_HZ,
    CLOCK_HZ,
    DEFAULT_IF_HZ,
    PERIOD_CLOCKS,
    PERIODS_PER_SECOND,
    SPEED_OF_LIGHT_M_S,
)
from rmode_host.errors import InputError
from rmode_sim.channel.filters import IfFilter
from rmode_sim.channel.noise import band_noise
from rmode_sim.channel.upconverter import Upconverter
from rmode_sim.channel.waveform import Waveform

Profile = float | Callable[[NDArray[np.float64]], NDArray[np.float64]]
"""A constant, or a function of the receiver's time in seconds."""

_FULL_SCALE = 1 << ADC_BITS - 1
_RATIOS = (50, 40, 25, 20, 10, 5)
"""From the envelope's sample rate to the ADC's."""
_OVERSAMPLING = 2.5
_NARROWEST_HZ, _WIDEST_HZ = 1000, CLOCK_HZ / _RATIOS[-1] / _OVERSAMPLING


@dataclass(frozen=True)
class Echo:
    """A later path. Its figures are against the direct one, as it arrives, at time 0."""

    delay_ns: float
    gain_db: float
    phase_cycles: float = 0.0
    speed_m_s: float = 0.0
    """How fast its path grows: up to twice the speed of a ship that reflects it."""

    def growth_s(self, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        return seconds * (self.speed_m_s / SPEED_OF_LIGHT_M_S)

    def gain(self, hz: NDArray[np.float64], seconds: NDArray[np.float64]) -> NDArray[np.complex128]:
        """A row for each time, at these frequencies from the carrier."""
        cycles = self.phase_cycles - 1e-9 * self.delay_ns * hz
        cycles = cycles - np.outer(self.growth_s(seconds), CARRIER_HZ + hz)
        return np.asarray(10 ** (self.gain_db / 20) * np.exp(2j * np.pi * cycles))


@dataclass(frozen=True)
class Tone:
    """A CW interferer, `offset_hz` from the signal's carrier and `power_db` above its power."""

    offset_hz: float
    power_db: float


@dataclass(frozen=True)
class Channel:
    """A path and a front end. Sample 0 is on the receiver's PPS, and times count from it."""

    delay_ns: Profile = 0.0
    cn0_dbhz: float = math.inf
    """Of the direct path, before the band limit."""
    bandwidth_hz: float = 200e3
    """Of the band-pass about the carrier, which signal and noise both pass."""
    if_hz: float = DEFAULT_IF_HZ
    offset_hz: float = 0.0
    """The front end's frequency error: it moves the carrier and not the code."""
    phase_cycles: float = 0.0
    """Of the carrier at sample 0."""
    speed_m_s: float = 0.0
    """Away from the transmitter. Any change of delay turns the carrier too: Doppler."""
    clock_error_ns: Profile = 0.0
    """How far the receiver's clock is ahead of the transmitter's. It reads as more delay."""
    echo: Echo | None = None
    tone: Tone | None = None
    outages: tuple[tuple[float, float], ...] = ()
    """From and to, in seconds, of each time that the transmitter is off."""
    adc_rms: float = 400.0
    """The level of everything together, in ADC counts. The ADC clips at its full scale."""
    waveform: Waveform = field(default_factory=Waveform.ideal)
    seed: int = 0
    echoes: tuple[Echo, ...] = ()
    """Any more than `echo`."""
    if_filter: IfFilter | None = None
    """None for an ideal one, which has no delay."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, float) and not math.isfinite(value) and name != "cn0_dbhz":
                raise InputError(f"{name} must be a finite number, not {value}")
        if not (-100 <= self.cn0_dbhz <= 200 or self.cn0_dbhz == math.inf):
            raise InputError(f"C/N0 must lie between -100 and 200 dB-Hz, not {self.cn0_dbhz:g}")
        if not _NARROWEST_HZ <= self.bandwidth_hz <= _WIDEST_HZ:
            raise InputError(
                f"the bandwidth must lie between {_NARROWEST_HZ} and {_WIDEST_HZ:.0f} Hz,"
                f" not {self.bandwidth_hz:g}"
            )
        if self.tone and abs(self.tone.offset_hz) > self.bandwidth_hz / 2:
            raise InputError(f"a tone {self.tone.offset_hz:g} Hz away lies outside the band")
        if self.seed < 0:
            raise InputError(f"the seed cannot be negative, as {self.seed} is")
        for start, end in self.outages:
            if not start < end:
                raise InputError(f"an outage from {start:g} s cannot end at {end:g} s")

    @property
    def all_echoes(self) -> tuple[Echo, ...]:
        return (self.echo, *self.echoes) if self.echo else self.echoes

    @property
    def span_hz(self) -> float:
        """The band that is simulated, which takes in a real filter's skirts."""
        return min(4 * self.bandwidth_hz, _WIDEST_HZ) if self.if_filter else self.bandwidth_hz

    def filter_gain(self, hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """So far from the carrier, within `span_hz`."""
        if self.if_filter:
            return self.if_filter.gain(hz, self.bandwidth_hz)
        return np.ones(len(hz), np.complex128)

    def apparent_delay_ns(self, seconds: ArrayLike) -> NDArray[np.float64]:
        """What a perfect receiver would read at these times: path, motion and clock error."""
        times = np.asarray(seconds, np.float64)
        delay_ns = times * (1e9 * self.speed_m_s / SPEED_OF_LIGHT_M_S)
        for profile in (self.delay_ns, self.clock_error_ns):
            delay_ns = delay_ns + (profile(times) if callable(profile) else profile)
        return delay_ns

    def blocks(self, seconds: float | None = None) -> Iterator[NDArray[np.int16]]:
        """ADC samples, one code period at a time, for `seconds` or without end."""
        periods = None if seconds is None else round(seconds * PERIODS_PER_SECOND)
        return itertools.islice(self._endless_blocks(), periods)

    def _endless_blocks(self) -> Iterator[NDArray[np.int16]]:
        ratio = next(r for r in _RATIOS if CLOCK_HZ / r >= _OVERSAMPLING * self.span_hz)
        rate_hz, block, lead = CLOCK_HZ // ratio, PERIOD_CLOCKS // ratio, Upconverter.LEAD
        signal = _Signal(self)
        density = 10 ** (-self.cn0_dbhz / 10)
        gain = self.adc_rms * math.sqrt(2 / (signal.power + density * self.bandwidth_hz))
        rng = np.random.default_rng(self.seed)
        noise = band_noise(density, self.span_hz, rate_hz, block, rng, self.filter_gain)

        def envelope(first: int) -> NDArray[np.complex128]:
            clean = signal.at(np.arange(first, first + block) / rate_hz)
            return gain * (clean + next(noise) if density else clean)

        carrier = (Fraction(self.if_hz) + Fraction(self.offset_hz)) / CLOCK_HZ % 1
        upconverter = Upconverter(ratio, carrier, block, envelope(lead - block)[1 - 2 * lead :])
        for first in itertools.count(lead, block):
            samples = upconverter.convert(envelope(first))
            np.clip(samples, -_FULL_SCALE, _FULL_SCALE - 1, out=samples)
            yield np.rint(samples, out=samples).astype(np.int16)


class _Periodic:
    """An envelope that repeats with the code, from its harmonics on both sides of the carrier."""

    def __init__(self, harmonics: NDArray[np.complex128]) -> None:
        self.power = float(np.sum(np.abs(harmonics) ** 2))
        # Straight lines between points 100 ns apart shift a 100 kHz harmonic by 6 ps at most.
        spectrum = np.zeros(PERIOD_CLOCKS, np.complex128)
        spectrum[np.arange(len(harmonics)) - len(harmonics) // 2] = harmonics
        self._table = np.fft.ifft(spectrum, norm="forward")
        self._slopes = np.roll(self._table, -1) - self._table

    def at(self, times: NDArray[np.float64]) -> NDArray[np.complex128]:
        place = times * CLOCK_HZ
        before = np.floor(place)
        index = before.astype(np.int64) % PERIOD_CLOCKS
        return np.asarray(self._table[index] + self._slopes[index] * (place - before))


class _Signal:
    """A channel's complex envelope without its noise, at any times."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._first_delay_ns = channel.apparent_delay_ns(0.0)
        one_side = channel.waveform.harmonics(channel.span_hz)
        hz = PERIODS_PER_SECOND * np.arange(1.0 - len(one_side), len(one_side))
        direct = np.concatenate([one_side[:0:-1].conj(), one_side]) * channel.filter_gain(hz)
        still, moving = direct.copy(), []
        for echo in channel.all_echoes:
            harmonics = direct * echo.gain(hz, np.zeros(1))[0]
            if echo.speed_m_s:
                moving.append((echo, _Periodic(harmonics)))
            else:
                still += harmonics
        self._still, self._moving = _Periodic(still), moving
        self._tone = 0j
        if tone := channel.tone:
            gain = channel.filter_gain(np.array([tone.offset_hz], np.float64))[0]
            self._tone = 10 ** (tone.power_db / 20) * complex(gain)
        self.power = (
            self._still.power + sum(each.power for _, each in moving) + abs(self._tone) ** 2
        )

    def at(self, times: NDArray[np.float64]) -> NDArray[np.complex128]:
        channel = self._channel
        delay_ns = channel.apparent_delay_ns(times)
        sent = times - 1e-9 * delay_ns
        envelope = self._still.at(sent)
        for echo, periodic in self._moving:
            growth_s = echo.growth_s(times)
            envelope += periodic.at(sent - growth_s) * _phasor(-CARRIER_HZ * growth_s)
        envelope *= _phasor(
            channel.phase_cycles - 1e-9 * CARRIER_HZ * (delay_ns - self._first_delay_ns)
        )
        for start, end in channel.outages:
            envelope[(start <= times) & (times < end)] = 0
        if channel.tone:
            envelope += self._tone * _phasor(channel.tone.offset_hz * times)
        return np.asarray(envelope)


def _phasor(cycles: NDArray[np.float64]) -> NDArray[np.complex64]:
    """exp(2 pi j `cycles`). Single precision is enough within one cycle, and far faster."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasor = np.empty(len(angle), np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor
