"""`rmode toa --waveform vdes` on bursts in every slot, against the Cramér-Rao bound."""

from collections.abc import Iterator

import numpy as np

from rmode_gateware.vdes_plan import DATA_SYMBOLS
from rmode_host import vdes
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.vdes.scoring import SLOT_S, in_turn, rms, score
from rmode_sim.progress import progress
from rmode_sim.vdes import baseband_blocks, toa_bound_m

_CASES = (
    (50, 0.5, 100_000, 0),
    (50, 0.0, 192_000, 30_000),
    (62, 0.25, 125_000, -5_000),
    (74, 0.5, 171_234.5, 0),
    (86, 0.0, 153_600, 0),
    (86, 0.5, 480_000, -162_500),
)
"""C/N0, the share of alternating symbols, the sample rate, and where the channel lies."""
_BURSTS_PER_SECOND_ASKED = 3


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, count = np.random.default_rng(options.seed), _BURSTS_PER_SECOND_ASKED * options.seconds
    missed = wrong = 0
    for cn0_dbhz, alternating, rate_hz, center_hz in _CASES:
        sequences = {name: _sequence(alternating, rng) for name in "ABC"}
        bursts = in_turn(sequences, count, cn0_dbhz, rng, center_hz)
        blocks = baseband_blocks(bursts, rate_hz, (count + 2) * SLOT_S, rng)
        with progress("Timing", count, "bursts") as advance:
            heard = []
            for each in vdes.receive(blocks, rate_hz, vdes.BurstTimer(sequences), center_hz):
                heard.append(each)
                advance(1)
        result = score(bursts, heard, sequences)
        missed, wrong = missed + result.missed, wrong + result.wrong
        bound_m = rms(np.array([toa_bound_m(burst) for burst in bursts[: len(sequences)]]))
        error_m = rms(result.errors_m)
        name = f"{cn0_dbhz} dB-Hz, {alternating:.0%} alternating"
        case = f"{error_m:.3f} m rms in {count} bursts at {rate_hz / 1e3:g} kS/s"
        yield Figure(f"error, {name}", error_m / bound_m, "x bound", Target(most=1.1), case)
        scores = rms(result.errors_m / result.sigmas_m)
        yield Figure(f"error over sigma, {name}", scores, "rms", Target(0.85, 1.15))
    case = f"of {count * len(_CASES)}"
    yield Figure("bursts missed", missed, "bursts", Target(0, 0), case)
    yield Figure("bursts misnamed or invented", wrong, "bursts", Target(0, 0), case)


def _sequence(alternating: float, rng: np.random.Generator) -> vdes.Bits:
    pairs = rng.integers(0, 2, (DATA_SYMBOLS, 2))
    count = int(alternating * DATA_SYMBOLS)
    pairs[:count] = np.arange(count)[:, None] % 2
    return tuple(pairs.ravel().tolist())
