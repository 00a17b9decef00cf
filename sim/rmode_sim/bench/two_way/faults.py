"""What the station publishes through each fault, and how soon it measures again."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rmode_host.asf.two_way import correct_two_way
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.two_way.accuracy import logs_of
from rmode_sim.bench.two_way.rig import QuickEnd, Rig
from rmode_sim.bench.two_way.scene import START_UTC, asf_m, two_way_site

_WRONG_SIGMAS = 5
_BEFORE_S, _AFTER_S = 200, 120


class Outcome(NamedTuple):
    wrong: int
    """Corrections more than five sigmas out, from power-up on."""
    collisions: int
    """Seconds in which two ends were on the air."""
    recovered_s: float
    """From the fault's end to the first second that is measured."""


def _for_a_while(name: str, seconds: int, rig: Rig, *ends: QuickEnd) -> None:
    for value, length_s in (False, seconds), (True, 0):
        for end in ends:
            setattr(end, name, value)
        rig.run(length_s)


def _reset_unseen(rig: Rig) -> None:
    rig.ends[1].reset()
    _for_a_while("linked", 15, rig, rig.ends[1])


def _swap_ports(rig: Rig) -> None:
    _for_a_while("linked", 10, rig, *rig.ends)
    rig.ports = dict(zip(rig.ports, reversed(rig.ends), strict=True))


def _on(end: int, fault: Callable[[Rig, QuickEnd], object]) -> Callable[[Rig], object]:
    return lambda rig: fault(rig, rig.ends[end])


FAULTS: dict[str, Callable[[Rig], object]] = {
    "a lost turn": _on(1, partial(_for_a_while, "radiates", 10)),
    "a direction lost for 10 min": _on(0, partial(_for_a_while, "radiates", 600)),
    "the remote reset": lambda rig: rig.ends[1].reset(),
    "the hub reset": lambda rig: rig.ends[0].reset(),
    "a link cut for 2 min": _on(1, partial(_for_a_while, "linked", 120)),
    "a reset behind a cut link": _reset_unseen,
    "the host lost for 5 min": lambda rig: _for_a_while("linked", 300, rig, *rig.ends),
    "the ports swapped": _swap_ports,
}


def outcome_of(fault: Callable[[Rig], object], seed: int) -> Outcome:
    """The seed also moves the fault within the cycle."""
    rig = Rig(two_way_site(calibrated=False), seed)
    rig.run(_BEFORE_S + seed % 10)
    fault(rig)
    ended_utc = START_UTC + rig.second
    measured = [each.utc for each in rig.run(_AFTER_S) if each.age_s == 0 and each.utc >= ended_utc]
    wrong = sum(
        abs(each.asf_m - asf_m(each.utc - START_UTC + 0.5)) > _WRONG_SIGMAS * each.sigma_m
        for batch in rig.batches
        for each in batch.corrections
        if each.asf_m is not None and each.sigma_m is not None
    )
    return Outcome(int(wrong), rig.collisions, min(measured, default=math.inf) - ended_utc)


def measure(options: BenchOptions) -> Iterator[Figure]:
    seeds = range(options.seed, options.seed + max(1, options.seconds // 20))
    for name, fault in FAULTS.items():
        wrong, collisions, recovered_s = zip(*(outcome_of(fault, s) for s in seeds), strict=True)
        case = f"{name}, {len(seeds)} times"
        yield Figure("wrong corrections", sum(wrong), "", Target(0, 0), case)
        yield Figure("two ends on the air", sum(collisions), "s", Target(0, 0), case)
        yield Figure("measured again after", max(recovered_s), "s", Target(most=_AFTER_S), case)
    yield from _swapped_logs(options.seed)


def _swapped_logs(seed: int) -> Iterator[Figure]:
    site = two_way_site()
    name = site.remote[0].name
    hub, remote = logs_of(2000 + 0.4 * np.arange(3600), np.random.default_rng(seed))
    rows = list(correct_two_way(site, remote, {name: hub}))
    wrong = [
        abs(each.asf_m - float(asf_m(each.utc - START_UTC + 0.5))) > _WRONG_SIGMAS * each.sigma_m
        for each in rows
    ]
    yield Figure(
        "wrong corrections", sum(wrong), "", Target(0, 0), f"swapped logs, {len(wrong)} rows"
    )
    in_order = next(correct_two_way(site, hub, {name: remote}))
    seen = rows[0].clock_ns is None and in_order.clock_ns is not None
    yield Figure("the swap is seen", seen, "", Target(1, 1), "from the delays alone")
