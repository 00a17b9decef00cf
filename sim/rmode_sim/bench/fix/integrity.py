"""The integrity campaign: whatever goes wrong, no usable fix may lie beyond its bound."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from enum import StrEnum
from itertools import combinations, repeat
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.navigation import Corrections, FilterSettings, Navigator, NavigatorSettings, Status
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.fix.mishaps import OF_CORRECTIONS, Mishap, Passage
from rmode_sim.bench.fix.scenes import seconds_of, true_errors_m
from rmode_sim.progress import progress

CASES = (*[()] * 7, *[(mishap,) for mishap in Mishap] * 3, *combinations(Mishap, 2))
"""An odd number, so that each meets every count of stations in turn."""

_PASSAGES = 36 * len(CASES)
_STARTING_ROUNDS = 6
_CORRECTION_LIFE_S = 120
_NONE = Target(0, 0)


class Unseen(StrEnum):
    """Faults that no ranges can show. The first four are so only with no station to spare."""

    RAMP = "three stations: a ramp"
    SMALL = "three stations: a small jump"
    MASKED = "three stations: a jump or jitter with no steady ranges round its start"
    ALONE = "three stations, unfiltered ranges of one moment: any fault of a station"
    SEVERAL = "more stations, unfiltered ranges of one moment: the first with several faults"


class Key(NamedTuple):
    filtered: bool
    what: str
    unseen: Unseen | None = None


def measure(options: BenchOptions) -> Iterator[Figure]:
    numbers = range(max(1, _PASSAGES * options.seconds // BenchOptions.seconds))
    counts = Counter[Key]()
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        with progress("Passages", len(numbers), "passages") as advance:
            for tally in pool.map(tally_of, repeat(options.seed), numbers, chunksize=10):
                counts += tally
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    yield from figures_of(counts)


def figures_of(counts: Counter[Key]) -> Iterator[Figure]:
    def total(what: str, unseen: Unseen | None = None) -> int:
        return sum(counts[Key(filtered, what, unseen)] for filtered in (False, True))

    filtered = f"{counts[Key(True, 'usable')]} of them filtered"
    yield Figure("usable fixes", total("usable"), "fixes", None, filtered)
    yield Figure("usable fixes beyond their bound", total("misleading"), "fixes", _NONE)
    case = f"of {total('alerted')}"
    yield Figure("alerted fixes beyond their bound", total("alerted beyond"), "fixes", None, case)
    for mode, name in (True, "filtered"), (False, "unfiltered"):
        due = counts[Key(mode, "due")]
        share_pct = 100 * counts[Key(mode, "given")] / due if due else np.nan
        case = f"{name}; of {due}, after each station's first {_STARTING_ROUNDS} bursts"
        yield Figure("usable when nothing is wrong", share_pct, "%", Target(least=99), case)
    for unseen in Unseen:
        case = f"{unseen}; of {total('usable', unseen)} usable"
        yield Figure(
            "counted apart, beyond their bound", total("misleading", unseen), "fixes", None, case
        )


def passage_of(seed: int, number: int) -> Passage:
    return Passage([seed, number], 3 + number % 4, CASES[number % len(CASES)])


def tally_of(seed: int, number: int) -> Counter[Key]:
    """Of one passage, filtered and not, with the settings that `rmode fix` has by default."""
    passage, counts = passage_of(seed, number), Counter[Key]()
    for filtered in (False, True):
        for (what, unseen), count in _score(passage, filtered).items():
            counts[Key(filtered, what, unseen)] = count
    return counts


def _score(passage: Passage, filtered: bool) -> Counter[tuple[str, Unseen | None]]:
    filtering = FilterSettings(coast_s=max(15, 3 * passage.period_s)) if filtered else None
    settings = NavigatorSettings(filtering=filtering, interval_s=1, epoch_s=0.95 * passage.period_s)
    book = None if passage.corrections is None else Corrections(passage.corrections)
    fixes = list(Navigator(passage.stations, settings, book).run(passage.ranges))
    times_s = seconds_of(fixes)
    errors_m = np.hypot(*true_errors_m(fixes, *passage.place(times_s)).T)
    beyond = ~(errors_m <= np.array([fix.bound_m for fix in fixes], float))
    usable, alerted = np.array([(fix.usable, fix.alert) for fix in fixes]).T
    bare = np.array([fix.status == Status.NO_REDUNDANCY for fix in fixes])

    counts, rest = Counter[tuple[str, Unseen | None]](), np.ones(len(fixes), bool)
    for unseen, struck in (*_unseen(passage, filtered, times_s, bare), (None, rest.copy())):
        here, rest = struck & rest, rest & ~struck
        for what, chosen in ("usable", usable), ("alerted", alerted):
            counts[what, unseen] += int((here & chosen).sum())
        counts["misleading", unseen] += int((here & usable & beyond).sum())
        counts["alerted beyond", unseen] += int((here & alerted & beyond).sum())
    if not passage.mishaps:
        start_s, step_s = _STARTING_ROUNDS * passage.period_s, 1 if filtered else passage.period_s
        counts["due", None] = int((passage.times_s[-1] - start_s) // step_s) + 1
        counts["given", None] = int(usable[times_s >= start_s].sum())
    return counts


def _unseen(
    passage: Passage, filtered: bool, times_s: Floats, bare: NDArray[np.bool]
) -> Iterator[tuple[Unseen, NDArray[np.bool]]]:
    """Which fixes each such fault may have touched, from what truly happened."""
    period_s, wrong = passage.period_s, passage.wrong_bursts

    def touched(bursts: NDArray[np.bool], held_s: float = 0) -> NDArray[np.bool]:
        """A fix takes in ranges up to a round after its time, and a filter remembers six."""
        struck_s = passage.times_s[bursts]
        first_s, last_s = struck_s.min(initial=np.inf), struck_s.max(initial=-np.inf)
        last_s += 6 * period_s + held_s + abs(passage.size.get(Mishap.LAG, 0))
        return np.asarray((times_s > first_s - period_s) & (times_s < last_s))

    # A monitor that hears the fault, and whose word comes at once, leaves no excuse.
    told = passage.shared and not OF_CORRECTIONS & {*passage.mishaps}
    if not told:
        yield Unseen.RAMP, bare & touched(wrong[Mishap.RAMP])
    if abs(passage.size[Mishap.JUMP]) < 30 + 10 * period_s and not told:
        yield Unseen.SMALL, bare & touched(wrong[Mishap.JUMP])
    for mishap in {Mishap.JUMP, Mishap.JITTER} & {*passage.mishaps}:
        if not told and _is_masked(passage, mishap):
            # The end of a jump whose start was missed looks like the start of one.
            yield Unseen.MASKED, bare & touched(wrong[mishap])
    if not (filtered or passage.in_turn or told):
        any_wrong = np.logical_or.reduce(list(wrong.values()))
        # A monitor's last word on a fault stays in force after the fault has ended.
        stale = passage.shared and Mishap.STOP in passage.mishaps
        yield Unseen.ALONE, bare & touched(any_wrong, _CORRECTION_LIFE_S * stale)
        several = any_wrong.reshape(-1, len(passage.stations)).sum(-1) > 1
        yield Unseen.SEVERAL, np.isin(times_s, np.unique(passage.times_s)[several][:1])


def _is_masked(passage: Passage, mishap: Mishap) -> bool:
    """Whether it began within four rounds of the start, or of another break in the ranges."""
    onset_s, near_s = passage.onset_s[mishap], 4 * passage.period_s
    breaks = ~passage.heard | passage.uncorrected
    if mishap == Mishap.JUMP:
        breaks |= passage.wrong_bursts[Mishap.JITTER]
    others = {Mishap.CLOCK_STEP, Mishap.CLOCK_DRIFT, Mishap.TURN} & {*passage.mishaps}
    breaks_s = [0, *passage.times_s[breaks], *(passage.onset_s[other] for other in others)]
    return any(abs(onset_s - break_s) < near_s for break_s in breaks_s)
