"""From bursts to pseudoranges: at baseband through the host's estimator, or through the board."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, CHANNEL_HZ, FLAG_BIT
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ, PERIOD_CLOCKS
from rmode_gateware.timebase.design import AGREEMENTS
from rmode_host import ais
from rmode_host.ais.board import range_bursts
from rmode_host.link import CountLabeller, Label, UtcSource, read_whole_log
from rmode_host.navigation import NS_PER_S, Range
from rmode_sim.ais import Burst, baseband, real_if
from rmode_sim.engine import Engine
from rmode_sim.progress import Advance
from rmode_sim.stations.ais import ais_station, drained_bytes
from rmode_sim.trial.bursts import BurstTable, Incoming
from rmode_sim.trial.scenario import START_UTC
from rmode_sim.trial.world import SLOT_S

__all__ = ["ranges_at_baseband", "ranges_on_board", "slot_utc_ns"]

_MARGIN_S = 0.002
_ADC_RMS = 400
_ALIGNED_SLOT = math.ceil(AGREEMENTS / SLOT_S) + 1
_table_of = lru_cache(maxsize=10)(BurstTable)


def slot_utc_ns(slot: int) -> int:
    return START_UTC * NS_PER_S + round(slot * SLOT_S * NS_PER_S)


def ranges_at_baseband(
    incoming: Iterable[Incoming], slots: int, rng: np.random.Generator, advance: Advance
) -> list[Range]:
    """The message is taken as decoded, and is looked for at the start of its slot."""
    times_s = np.arange(-_MARGIN_S, slots * SLOT_S, 1 / ais.BASEBAND_HZ)
    ranges = []
    for slot, station, burst in incoming:
        samples = baseband([], ais.BASEBAND_HZ, len(times_s), rng)
        samples += _table_of(burst.message).waveform(burst, times_s)
        found = ais.locate_burst(samples, burst.message, flag_s=_MARGIN_S + FLAG_BIT / BIT_HZ)
        if found and (arrival := ais.estimate_arrival(samples, found, bit_rate=ais.BitRate.EXACT)):
            pseudorange_m = ais.slot_range(0, arrival.toa_s - _MARGIN_S).pseudorange_m
            ranges.append(Range(slot_utc_ns(slot), station, pseudorange_m, arrival.sigma_m))
        advance(1)
    return ranges


def ranges_on_board(
    receivers: Sequence[Sequence[Incoming]], slots: int, rng: np.random.Generator, advance: Advance
) -> list[list[Range]]:
    """ADC samples into the AIS station's RTL, and its serial bytes into the host.

    The silences are cut: one board hears every receiver's bursts, in one slot after another.
    """
    queue = [(number, each) for number, incoming in enumerate(receivers) for each in incoming]
    by_slot = {_ALIGNED_SLOT + place * slots: entry for place, entry in enumerate(queue)}
    bursts = [
        replace(
            burst,
            toa_s=slot * SLOT_S + burst.toa_s,
            offset_hz=burst.offset_hz + CHANNEL_HZ["A"] - CENTER_HZ,
        )
        for slot, (_, (_, _, burst)) in by_slot.items()
    ]
    sent = drained_bytes(ais_station(Engine.RTL), _adc_blocks(bursts, rng, advance))
    log = read_whole_log(sent, CountLabeller(Label(START_UTC, UtcSource.GIVEN)))
    ranges: list[list[Range]] = [[] for _ in receivers]
    for ranged in range_bursts(log, bit_rate=ais.BitRate.EXACT):
        if (found := ranged.slot) and (arrival := ranged.burst.arrival):
            since_s = found.utc - START_UTC + found.nanosecond / NS_PER_S
            number, (slot, station, _) = by_slot[round(since_s / SLOT_S)]
            measured = Range(slot_utc_ns(slot), station, found.pseudorange_m, arrival.sigma_m)
            ranges[number].append(measured)
    return ranges


def _adc_blocks(
    bursts: Sequence[Burst], rng: np.random.Generator, advance: Advance
) -> Iterator[NDArray[np.int16]]:
    """To the end of the last burst's second, whose frame gives it UTC."""
    if not bursts:
        return
    gain = _ADC_RMS / math.sqrt(10 ** (bursts[0].cn0_dbhz / 10) + CLOCK_HZ / 2)
    ends_s = np.array([burst.end_s for burst in bursts])
    for first in range(0, math.ceil(ends_s[-1]) * CLOCK_HZ + PERIOD_CLOCKS, PERIOD_CLOCKS):
        span_s = first / CLOCK_HZ, (first + PERIOD_CLOCKS) / CLOCK_HZ
        if span_s[1] < bursts[0].start_s - SLOT_S or span_s[0] > ends_s[-1] + SLOT_S:
            yield np.zeros(PERIOD_CLOCKS, np.int16)
            continue
        ended, ending = np.searchsorted(ends_s, span_s)
        samples = real_if(bursts[ended : ending + 1], DEFAULT_IF_HZ, PERIOD_CLOCKS, rng, first)
        yield np.rint(gain * samples).astype(np.int16)
        advance(int(ending - ended))
