"""Decoding and timing one snapshot of one channel. Times count from its first sample."""

from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from rmode_gateware.ais_plan import BIT_HZ, TRAINING_BITS
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.ais.baseband import BASEBAND_HZ, SAMPLES_PER_BIT, Samples, to_baseband
from rmode_host.ais.demodulate import DecodedBurst, burst_of, demodulate
from rmode_host.ais.likelihood import maximise_likelihood
from rmode_host.ais.preamble import synchronise
from rmode_host.ais.search import HOP, find_training
from rmode_host.ais.timestamps import find_timestamps, fit_line, fusion_weight
from rmode_host.arrival_methods import BitRate, Method


@dataclass(frozen=True)
class Arrival:
    toa_s: float
    """The leading edge of the start flag's first bit."""
    sigma_m: float
    cn0_dbhz: float
    """From what the replica leaves unexplained, so interference and distortion count as noise."""
    offset_hz: float | None
    """None for audio, which has lost it."""
    bit_rate_ppm: float | None
    """None unless it was fitted."""
    amplitude: float


def decode_snapshot(samples: ArrayLike, rate_hz: float = BASEBAND_HZ) -> list[DecodedBurst]:
    """Every burst with a good FCS, in IQ samples tuned to within 10 kHz of the channel."""
    baseband = to_baseband(samples, rate_hz)
    return list(decode_range(baseband, -HOP, len(baseband)))


def locate_burst(
    samples: ArrayLike, message: bytes, rate_hz: float = BASEBAND_HZ, *, flag_s: float
) -> DecodedBurst | None:
    """The burst of a message decoded elsewhere, whose flag is within 4 bits of `flag_s`."""
    baseband = to_baseband(samples, rate_hz)
    start = round(flag_s * BASEBAND_HZ) - TRAINING_BITS * SAMPLES_PER_BIT
    for _, offset_hz in find_training(baseband, start - HOP, start + 2 * HOP):
        preamble = synchronise(baseband, start, offset_hz)
        if preamble and abs(preamble.start - start) < 5 * SAMPLES_PER_BIT:
            return burst_of(message, preamble)
    return None


def estimate_arrival(
    samples: ArrayLike,
    burst: DecodedBurst,
    rate_hz: float = BASEBAND_HZ,
    *,
    method: Method = Method.ML,
    bit_rate: BitRate = BitRate.FIT,
) -> Arrival | None:
    """When `burst` arrived, or None if its replica does not fit the samples."""
    return time_burst(to_baseband(samples, rate_hz), burst, method, bit_rate, 0.0)


def time_burst(
    baseband: Samples, burst: DecodedBurst, method: Method, bit_rate: BitRate, origin_s: float
) -> Arrival | None:
    """The same at the working rate, where the first sample was taken at `origin_s`."""
    fit_bit_rate = bit_rate == BitRate.FIT
    fit = maximise_likelihood(baseband, burst, fit_bit_rate)
    if fit is None:
        return None
    toa_s, sigma_s = fit.toa_s, fit.sigma_s
    if method != Method.ML:
        stamps = find_timestamps(baseband, burst, fit)
        shares = {Method.ZERO_CROSSING: 1.0, Method.PEAK: 0.0}
        share = shares.get(method, fusion_weight(fit.cn0_dbhz))
        # The line fit is linear, so fusing the timestamps is fusing the two fits (equation 21).
        times_s = share * stamps.crossings_s + (1 - share) * stamps.peaks_s
        toa_s, sigma_s = fit_line(stamps.bits, times_s, None if fit_bit_rate else 1 / BIT_HZ)
    ppm = 1e6 * (1 / (fit.bit_s * BIT_HZ) - 1) if fit_bit_rate else None
    sigma_m = sigma_s * SPEED_OF_LIGHT_M_S
    return Arrival(origin_s + toa_s, sigma_m, fit.cn0_dbhz, fit.offset_hz, ppm, fit.amplitude)


def decode_range(samples: Samples, start: int, stop: int, busy: int = 0) -> Iterator[DecodedBurst]:
    """The bursts whose training begins in a range of samples, and not before `busy`."""
    for near, offset_hz in find_training(samples, start, stop):
        if near + HOP < busy:
            continue
        preamble = synchronise(samples, near, offset_hz)
        if preamble and (burst := demodulate(samples, preamble)):
            busy = burst.end
            yield burst
