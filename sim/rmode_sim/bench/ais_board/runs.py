"""Bursts through an AIS board and the host's code, for the groups that measure them."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from rmode_gateware.ais_plan import BIT_RATE_TOLERANCE_PPM, CENTER_HZ, CHANNEL_HZ
from rmode_gateware.plan import ADC_BITS, SPEED_OF_LIGHT_M_S
from rmode_host.ais import BitRate, Method
from rmode_host.ais.board import time_bursts
from rmode_host.geodesy import Floats
from rmode_host.link import BurstFrame
from rmode_sim.ais import ONE_SLOT_BITS, Burst, random_burst
from rmode_sim.channel.digitiser import ENVELOPE_BLOCK, ENVELOPE_HZ, digitised, envelope_blocks
from rmode_sim.engine import Engine
from rmode_sim.stations.ais import ais_station, drained_bytes, records_in
from rmode_sim.stations.ais_baseband import BasebandStation

__all__ = [
    "CHANNELS_HZ",
    "NEAR_FULL_SCALE",
    "decoded_percent",
    "errors_and_sigmas_m",
    "from_adc",
    "from_baseband",
    "messages_in",
    "rms",
    "traffic",
]

CHANNELS_HZ = tuple(CHANNEL_HZ[name] - CENTER_HZ for name in "AB")
NEAR_FULL_SCALE = 0.9 * 2 ** (ADC_BITS - 1)


def traffic(
    rng: np.random.Generator,
    cn0_dbhz: float,
    count: int,
    bits: int = ONE_SLOT_BITS,
    bit_rate: BitRate = BitRate.FIT,
) -> list[Burst]:
    """On A and B in turn, with a quiet slot between. A rate that is to be fitted is random."""
    slots = 2 if bits == ONE_SLOT_BITS else 6
    most_ppm = BIT_RATE_TOLERANCE_PPM * (bit_rate == BitRate.FIT)
    return [
        random_burst(rng, cn0_dbhz, bits, slots * n + 1, CHANNELS_HZ[n % 2], bit_rate_ppm=ppm)
        for n, ppm in enumerate(rng.uniform(-most_ppm, most_ppm, count).tolist())
    ]


def from_baseband(bursts: Iterable[Burst], rng: np.random.Generator | None) -> list[object]:
    """The board's records, by the quick way that leaves out the ADC, the mixer and the CIC."""
    return list(records_in(BasebandStation().hear(bursts, rng)))


def from_adc(
    bursts: Sequence[Burst], rng: np.random.Generator | None, peak_counts: float, engine: Engine
) -> list[object]:
    """The board's records, from 12-bit samples in which the strongest burst has that amplitude."""
    counts_per_unit = peak_counts / 10 ** (max(burst.cn0_dbhz for burst in bursts) / 20)
    blocks = math.ceil(max(burst.end_s for burst in bursts) * ENVELOPE_HZ / ENVELOPE_BLOCK)
    samples = digitised(islice(envelope_blocks(bursts, rng), blocks), counts_per_unit)
    return list(records_in(drained_bytes(ais_station(engine), samples)))


def messages_in(records: Iterable[object]) -> list[bytes]:
    return [record.message for record in records if isinstance(record, BurstFrame)]


def decoded_percent(bursts: Sequence[Burst], records: Iterable[object]) -> float:
    return 100 * len({burst.message for burst in bursts} & set(messages_in(records))) / len(bursts)


def errors_and_sigmas_m(
    bursts: Sequence[Burst], records: Iterable[object], method: Method, bit_rate: BitRate
) -> tuple[Floats, Floats]:
    """For each burst that was sent; NaN if it was not timed."""
    numbers = {burst.message: number for number, burst in enumerate(bursts)}
    errors_m, sigmas_m = np.full((2, len(bursts)), np.nan)
    for timed in time_bursts(records, method, bit_rate):
        if timed.arrival and (number := numbers.get(timed.message)) is not None:
            late_s = timed.second - bursts[number].toa_s + timed.arrival.toa_s
            errors_m[number], sigmas_m[number] = late_s * SPEED_OF_LIGHT_M_S, timed.arrival.sigma_m
    return errors_m, sigmas_m


def rms(values: Floats) -> float:
    """Of those that are not NaN."""
    return math.sqrt(np.nanmean(values**2))
