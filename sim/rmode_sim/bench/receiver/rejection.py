"""No valid delay from noise, from a tone, or from a second in which the signal was off."""

import itertools
import math
from collections.abc import Iterator, Sequence

from rmode_gateware.plan import CHIP_HZ, PERIODS_PER_SECOND
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, Outcome, Trial, run_trials
from rmode_sim.channel import Tone

# On the carrier, on and between the code's lines, and at its spectrum's nulls and shoulders.
_TONES_HZ = (0, PERIODS_PER_SECOND, -137, 3000, CHIP_HZ / 2, -CHIP_HZ, 2 * CHIP_HZ)
_TONE_SECONDS = 6
_OUTAGES_S = ((3, 4), (3, 6), (3.4, 3.9), (3.9, 4.1), (3.5, 3.525), (3.51, 3.52), (3, 3.03))


def measure(options: BenchOptions) -> Iterator[Figure]:
    seeds = itertools.count(1000 * options.seed)
    length = math.ceil(options.seconds / 4)
    noise = [
        Trial(length, next(seeds), cn0_dbhz=60, bandwidth_hz=bandwidth_hz, outage=(0, length))
        for bandwidth_hz in BANDS_HZ
    ]
    tones = [
        Trial(
            _TONE_SECONDS,
            next(seeds),
            cn0_dbhz=cn0_dbhz,
            outage=(0, _TONE_SECONDS),
            tone=Tone(offset_hz, power_db=0),
        )
        for offset_hz, cn0_dbhz in itertools.product(_TONES_HZ, (60, math.inf))
    ]
    outages = [
        Trial(math.ceil(outage[1]), next(seeds), cn0_dbhz=cn0_dbhz, outage=outage)
        for outage, cn0_dbhz in itertools.product(_OUTAGES_S, (60, 85, math.inf))
    ]
    for name, trials in (("noise alone", noise), ("a CW tone", tones), ("an outage", outages)):
        if outcomes := run_trials(f"Rejecting {name}", trials, options):
            yield _false_seconds(name, outcomes)


def _false_seconds(name: str, outcomes: Sequence[Outcome]) -> Figure:
    tried, wrong = 0, []
    proves_nothing = False
    for outcome in outcomes:
        assert outcome.trial.outage
        start_s, end_s = outcome.trial.outage
        off = range(math.floor(start_s), math.ceil(end_s))
        tried += len(off)
        wrong += [outcome.trial for second in off if second in outcome.errors_m]
        proves_nothing |= start_s > 0 and off.start - 1 not in outcome.errors_m
    case = f"of {tried} s" + (f"; first: {wrong[0]}" if wrong else "")
    if proves_nothing:
        case += "; the receiver was not valid before the outage"
    count = math.nan if proves_nothing else len(wrong)
    return Figure(f"valid seconds in {name}", count, "s", Target(0, 0), case)
