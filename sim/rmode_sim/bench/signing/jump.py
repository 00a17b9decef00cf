"""How soon a ship that takes only signed corrections learns that a station has jumped by 40 m.

Five stations each send a burst every 5 s. A monitor's corrections, and an ASF for each station if
there are to be ten, go through the broadcaster, a transponder and the listener.
"""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmode_host.broadcast import (
    Broadcaster,
    BroadcastSettings,
    Kind,
    Listener,
    PrivateKey,
    Source,
    StationCorrection,
)
from rmode_host.navigation import NS_PER_S, Range, Station, monitor_corrections, sight_lines
from rmode_sim.ais.transponder import requests_in
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_MMSI = 4_131_234
_START_UTC = 1_773_840_000
_STATIONS = [Station(str(n), 38.8 + 0.02 * n, 121.5 + 0.05 * (n % 3)) for n in range(5)]
_MONITOR = 38.83, 121.56
_JUMP_M, _NOISE_M, _CORRECTED_M = 40.0, 2.0, 10.0
_JUMPS, _APART_S = 30, 120
_STEP_S = 0.25
_LONGEST_WAIT_S = 4
_BYTES_IN_SLOTS = 17, 45, 73
"""With the header's five: M.1371-5, Annex 8, Table 58."""


class Jump(NamedTuple):
    at_s: float
    station: int


class _OnAir(NamedTuple):
    at_s: float
    message: bytes
    answer: bytes


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, name = np.random.default_rng(options.seed), "warned or corrected after"
    jumps = [
        Jump(_APART_S * (n + 1) + rng.uniform(0, 30), int(rng.integers(len(_STATIONS))))
        for n in range(_JUMPS)
    ]
    for count, with_asf in (5, False), (10, True):
        delays_s, slots = run_jumps(jumps, rng, with_asf=with_asf)
        case = f"{count} corrections; the worst of {_JUMPS} jumps"
        yield Figure(name, max(delays_s), "s", Target(most=10), case)
        yield Figure("slots in the fullest minute", slots, "", Target(most=20), case)
    echoes = [Jump(at_s + rng.uniform(10, 40), (n + 1) % len(_STATIONS)) for at_s, n in jumps]
    twice = sorted(jumps + echoes)
    for budget in 20, 50:
        delays_s, _ = run_jumps(twice, rng, slots_per_minute=budget)
        case = f"a second jump 10 to 40 s after each; 5 corrections, {budget} slots a minute"
        yield Figure(name, max(delays_s), "s", None, case)


def run_jumps(
    jumps: Sequence[Jump],
    rng: np.random.Generator,
    *,
    with_asf: bool = False,
    slots_per_minute: int = 20,
) -> tuple[list[float], int]:
    """How long the ship was misled by each, and the most slots that any minute took."""
    key, seconds = PrivateKey.generate(), round(jumps[-1].at_s) + 60
    settings = BroadcastSettings(port="simulated", slots_per_minute=slots_per_minute)
    made = _monitored(jumps, seconds, rng)
    on_air = _broadcast(Broadcaster(settings, key), made, seconds, with_asf, rng)
    listener, misled_s = Listener([], keys={_MMSI: key.public}), dict.fromkeys(jumps, np.inf)
    for at_s, message, _ in on_air:
        for *_, told in listener.hear(message, _START_UTC + at_s, monotonic_s=at_s):
            past = [each for each in jumps if each.station == told.station and each.at_s <= at_s]
            if past and told.kind == Kind.MONITOR and told.delay_m is not None:
                error_m = abs(told.delay_m - _JUMP_M * len(past))
                if error_m <= max(_CORRECTED_M, told.sigma_m or 0.0):
                    misled_s[past[-1]] = min(misled_s[past[-1]], at_s - past[-1].at_s)
    times_s = np.array([each.at_s for each in on_air])
    slots = 1 + np.searchsorted(_BYTES_IN_SLOTS, [len(each.message) for each in on_air])
    fullest = max(
        slots[(start_s <= times_s) & (times_s < start_s + 60)].sum() for start_s in times_s
    )
    return list(misled_s.values()), int(fullest)


def _monitored(
    jumps: Sequence[Jump], seconds: int, rng: np.random.Generator
) -> deque[StationCorrection]:
    distance_m, ranges = sight_lines(_STATIONS, *_MONITOR).distance_m, []
    for second, noise_m in enumerate(rng.normal(0, _NOISE_M, seconds)):
        number = second % len(_STATIONS)
        steps = sum(each.station == number and each.at_s <= second for each in jumps)
        range_m = distance_m[number] + _JUMP_M * steps + noise_m
        ranges.append(Range((_START_UTC + second) * NS_PER_S, str(number), range_m, _NOISE_M))
    return deque(
        StationCorrection.from_range_correction(int(each.station), each)
        for each in monitor_corrections(_STATIONS, ranges, _MONITOR, clock_m=0.0)
    )


def _broadcast(
    broadcaster: Broadcaster,
    made: deque[StationCorrection],
    seconds: int,
    with_asf: bool,
    rng: np.random.Generator,
) -> list[_OnAir]:
    """In order of time. The transponder holds each message for a time of its own."""
    latest: dict[tuple[int, Kind], StationCorrection] = {}
    held: list[_OnAir] = []
    on_air = []
    for now_s in np.arange(0, seconds, _STEP_S).tolist():
        while made and made[0].utc < _START_UTC + now_s:
            new = made.popleft()
            latest[new.station, new.kind] = new
            if with_asf:
                asf = StationCorrection(new.station, Kind.ASF, Source.MEASURED, new.utc, 2, 1, 6400)
                latest[asf.station, asf.kind] = asf
        answers = b""
        while held and held[0].at_s <= now_s:
            on_air.append(heapq.heappop(held))
            answers += on_air[-1].answer
        requests = broadcaster.step(_START_UTC + now_s, latest.values(), answers)
        for request in requests_in(requests, _MMSI):
            heapq.heappush(held, _OnAir(now_s + rng.uniform(0, _LONGEST_WAIT_S), *request))
    return on_air
