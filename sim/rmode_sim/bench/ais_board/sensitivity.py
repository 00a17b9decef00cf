"""The share of 168-bit messages that an AIS board decodes."""

from collections.abc import Iterator

import numpy as np

from rmode_sim.bench.ais_board.runs import decoded_percent, from_baseband, messages_in, traffic
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import progress

_TARGETS = {
    50: None,
    52: None,
    54: Target(least=80),
    57: None,
    **dict.fromkeys((60, 70, 86), Target(least=99)),
}
_BURSTS_PER_SECOND_ASKED = 3


def measure(options: BenchOptions) -> Iterator[Figure]:
    count, wrong = _BURSTS_PER_SECOND_ASKED * options.seconds, 0
    with progress("The board's sensitivity", len(_TARGETS), "levels") as advance:
        for cn0_dbhz, target in _TARGETS.items():
            rng = np.random.default_rng([options.seed, cn0_dbhz])
            bursts = traffic(rng, cn0_dbhz, count)
            records = from_baseband(bursts, rng)
            wrong += len(set(messages_in(records)) - {burst.message for burst in bursts})
            share = decoded_percent(bursts, records)
            yield Figure(f"decoded at {cn0_dbhz} dB-Hz", share, "%", target, f"{count} bursts")
            advance(1)
    yield Figure("wrong messages", wrong, "", None, f"from {count * len(_TARGETS)} bursts")
