"""From bursts to pseudoranges: at baseband through the host's estimator, or through the board."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import CENTER_HZ
from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_gateware.timebase.design import AGREEMENTS
from rmode_host import ais, vdes
from rmode_host.ais import board as ais_board
from rmode_host.link import AisRecord, CountLabeller, Label, Reading, UtcSource, read_whole_log
from rmode_host.navigation import NS_PER_S, Range
from rmode_host.service.board import range_of
from rmode_host.vdes import board as vdes_board
from rmode_sim.channel.digitiser import ENVELOPE_HZ, digitised, envelope_blocks
from rmode_sim.channel.sampling import baseband
from rmode_sim.engine import Engine
from rmode_sim.progress import Advance
from rmode_sim.stations.ais import ais_station, drained_bytes
from rmode_sim.stations.vdes import vdes_station
from rmode_sim.trial.bursts import Incoming
from rmode_sim.trial.scenario import START_UTC, Signal
from rmode_sim.trial.transmitters import CARRIER_HZ, DUE_S, Transmitter
from rmode_sim.trial.world import SLOT_S

_MARGIN_S = 0.002
_ADC_RMS = 400
_ALIGNED_SLOT = math.ceil(AGREEMENTS / SLOT_S) + 1
_VDES_SLOTS_APART = 5
"""So that the board's line keeps up."""

_Samples = NDArray[np.complex64]
_Timed = tuple[ais.SlotRange, ais.Arrival | vdes.Arrival]


def slot_utc_ns(slot: int) -> int:
    return START_UTC * NS_PER_S + round(slot * SLOT_S * NS_PER_S)


def ranges_at_baseband(
    incoming: Iterable[Incoming], signal: Signal, rng: np.random.Generator, advance: Advance
) -> list[Range]:
    """Each slot is searched for its own station's burst alone."""
    is_vdes = signal.waveform == "vdes"
    rate_hz, timed = (vdes.BASEBAND_HZ, _vdes_timer()) if is_vdes else (ais.BASEBAND_HZ, _timed_ais)
    times_s = np.arange(-_MARGIN_S, signal.burst_slots * SLOT_S, 1 / rate_hz)
    ranges = []
    for burst in incoming:
        samples = baseband([], rate_hz, len(times_s), rng)
        samples += burst.waveform(times_s)
        if found := timed(samples, burst.sender):
            ranges.append(_range(burst, found))
        advance(1)
    return ranges


def _timed_ais(samples: _Samples, sender: Transmitter) -> _Timed | None:
    """The message is taken as decoded."""
    found = ais.locate_burst(samples, sender.message, flag_s=_MARGIN_S + DUE_S["ais"])
    arrival = found and ais.estimate_arrival(samples, found, bit_rate=ais.BitRate.EXACT)
    return (ais.slot_range(0, arrival.toa_s - _MARGIN_S), arrival) if arrival else None


def _vdes_timer() -> Callable[[_Samples, Transmitter], _Timed | None]:
    """It remembers each station's echoes."""
    sequences: dict[str, vdes.Bits] = {}
    timer = vdes.BurstTimer(sequences, ais.BitRate.EXACT)

    def timed(samples: _Samples, sender: Transmitter) -> _Timed | None:
        own = {sender.station: sender.sequence}
        sequences.update(own)
        for sighting in vdes.find_bursts(samples, vdes.BASEBAND_HZ, own):
            arrival = timer.time(samples, vdes.BASEBAND_HZ, sighting).arrival
            return vdes.slot_range(0, arrival.toa_s - _MARGIN_S), arrival
        return None

    return timed


def ranges_on_board(
    receivers: Sequence[Sequence[Incoming]],
    signal: Signal,
    rng: np.random.Generator,
    advance: Advance,
    engine: Engine = Engine.RTL,
) -> list[list[Range]]:
    """ADC samples into the AIS or the VDES station, and its serial bytes into the host.

    The silences are cut: one board hears every receiver's bursts, one after another.
    """
    is_vdes = signal.waveform == "vdes"
    apart, tuned_hz = (
        (_VDES_SLOTS_APART, 0) if is_vdes else (signal.slots, CARRIER_HZ["ais"] - CENTER_HZ)
    )
    queue = [(number, each) for number, incoming in enumerate(receivers) for each in incoming]
    by_slot = {_ALIGNED_SLOT + place * apart: entry for place, entry in enumerate(queue)}
    bursts = [burst.moved(slot * SLOT_S, tuned_hz) for slot, (_, burst) in by_slot.items()]
    station = vdes_station(engine) if is_vdes else ais_station(engine)
    sent = drained_bytes(station, _adc_blocks(bursts, rng, advance))
    log = read_whole_log(sent, CountLabeller(Label(START_UTC, UtcSource.GIVEN)))
    sequences = {burst.sender.station: burst.sender.sequence for burst in bursts}
    ranges: list[list[Range]] = [[] for _ in receivers]
    for found, arrival in _read_board(log, sequences if is_vdes else None):
        since_s = found.utc - START_UTC + found.nanosecond / NS_PER_S
        number, burst = by_slot[round(since_s / SLOT_S)]
        ranges[number].append(_range(burst, (found, arrival)))
    return ranges


def _read_board(
    log: Iterable[Reading | AisRecord], sequences: Mapping[str, vdes.Bits] | None
) -> Iterator[_Timed]:
    ranged: Iterable[ais_board.RangedBurst | vdes_board.RangedBurst] = (
        vdes_board.range_bursts(log, sequences)
        if sequences
        else ais_board.range_bursts(log, bit_rate=ais.BitRate.EXACT)
    )
    for each in ranged:
        if each.slot and each.burst.arrival:
            yield each.slot, each.burst.arrival


def _range(burst: Incoming, timed: _Timed) -> Range:
    return range_of(slot_utc_ns(burst.slot), burst.sender.station, *timed)


def _adc_blocks(
    bursts: Sequence[Incoming], rng: np.random.Generator, advance: Advance
) -> Iterator[NDArray[np.int16]]:
    """To the end of the last burst's second, whose frame gives it UTC."""
    if not bursts:
        return
    power = 10 ** (max(burst.rays[0].cn0_dbhz for burst in bursts) / 10) + ENVELOPE_HZ
    blocks = digitised(envelope_blocks(bursts, rng), _ADC_RMS / math.sqrt(power / 2), dither=rng)
    periods = math.ceil(bursts[-1].end_s) * PERIODS_PER_SECOND + 1
    for block in islice(blocks, periods):
        yield block
        advance(len(bursts) / periods)
