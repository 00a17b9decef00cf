"""The VDES board with the host behind it, from 12-bit samples to times of arrival."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_host import vdes
from rmode_host.vdes.board import SnapshotTimer
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.vdes.scoring import SLOT_S, Score, in_turn, rms, score
from rmode_sim.channel.digitiser import ENVELOPE_HZ, digitised, envelope_blocks
from rmode_sim.engine import Engine
from rmode_sim.progress import progress
from rmode_sim.stations.ais import drained_bytes, records_in
from rmode_sim.stations.vdes import vdes_station
from rmode_sim.vdes import Burst, toa_bound_m

_SEQUENCES = vdes.station_sequences([])
_CN0S_DBHZ = 50, 53, 70, 86
_LEAST_DBHZ = 53
_USUAL_RMS = 300
_LEVELS_RMS = 700, 70, 7
"""In the ADC's counts. The highest peaks at three quarters of its range."""
_BURSTS_PER_SECOND_ASKED = 1.5
_BIAS_BURSTS = 32


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    # The model's link is never full, so it need not sit through the slots between.
    apart = 5 if options.engine == Engine.RTL else 1
    count = math.ceil(_BURSTS_PER_SECOND_ASKED * options.seconds)
    for cn0_dbhz in _CN0S_DBHZ:
        bursts = in_turn(_SEQUENCES, count, cn0_dbhz, rng, slots_apart=apart)
        result = _through_board(bursts, _USUAL_RMS, options.engine, rng, noisy=True)
        error_m, name = rms(result.errors_m), f"{cn0_dbhz} dB-Hz"
        ratio, case = error_m / toa_bound_m(bursts[0]), f"{error_m:.3f} m rms"
        yield Figure(f"error, {name}", ratio, "x bound", Target(most=1.2), case)
        found = 100 * len(result.errors_m) / count
        target = Target(least=99) if cn0_dbhz >= _LEAST_DBHZ else None
        yield Figure(f"found and named, {name}", found, "%", target, f"of {count}")
    for level in _LEVELS_RMS:
        bursts = in_turn(_SEQUENCES, _BIAS_BURSTS, 0, rng, slots_apart=apart)
        errors_m = _through_board(bursts, level, options.engine, rng, noisy=False).errors_m
        case = f"no noise but the ADC's; {errors_m.std():.3f} m rms in {len(errors_m)} bursts"
        yield Figure(f"bias, {level} counts rms", errors_m.mean(), "m", Target(-0.1, 0.1), case)


def _through_board(
    bursts: Sequence[Burst], level_rms: float, engine: Engine, rng: np.random.Generator, noisy: bool
) -> Score:
    power = (10 ** (bursts[0].cn0_dbhz / 10) + noisy * ENVELOPE_HZ) / 2
    periods = math.ceil((bursts[-1].end_s + SLOT_S) * PERIODS_PER_SECOND)
    envelopes = islice(envelope_blocks(bursts, rng if noisy else None), periods)
    blocks = digitised(envelopes, level_rms / math.sqrt(power), dither=rng)
    timer, heard = SnapshotTimer(_SEQUENCES), []
    with progress("Timing", len(bursts), "bursts") as advance:
        for record in records_in(drained_bytes(vdes_station(engine, paced=False), blocks)):
            for each in timer.feed(record):
                arrival = replace(each.arrival, toa_s=each.second + each.arrival.toa_s)
                heard.append(vdes.Reception(each.station, arrival))
                advance(1)
    return score(bursts, heard, _SEQUENCES)
