"""The monitor's and the ASF station's corrections, put on the air as Message 8."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rmode_host.broadcast import Broadcaster, BroadcastSettings, StationCorrection
from rmode_host.navigation import NS_PER_S, FixSettings, Range, monitor_corrections
from rmode_sim.ais.transponder import requests_in
from rmode_sim.trial.scenario import START_UTC, Scenario
from rmode_sim.trial.world import SLOT_S, surveyed_stations

SHORE_MMSI = 4_131_234
_LONGEST_WAIT_S = 4
"""For a free slot."""
_LONGEST_MESSAGE_S = 3 * SLOT_S


class OnAir(NamedTuple):
    end_s: float
    message: bytes


def broadcast(
    scenario: Scenario,
    ranges: Sequence[Range],
    asf_each_second: Iterable[list[StationCorrection]],
    rng: np.random.Generator,
) -> list[OnAir]:
    """In order of time. The monitor's clock is disciplined, and so is declared to be right."""
    monitor = scenario.monitor
    waiting = deque(
        monitor_corrections(
            surveyed_stations(scenario),
            ranges,
            (monitor.lat, monitor.lon),
            FixSettings(height_m=monitor.height_m),
            smooth_s=monitor.smooth_s,
            clock_m=0,
        )
    )
    settings = BroadcastSettings(port="simulated", slots_per_minute=monitor.slots_per_minute)
    broadcaster, transponder = Broadcaster(settings), _Transponder(rng)
    burst_ns = round(scenario.signal.burst_slots * SLOT_S * NS_PER_S)
    latest: dict[int, StationCorrection] = {}
    for second, asf in enumerate(asf_each_second):
        utc = START_UTC + second
        while waiting and waiting[0].utc_ns + burst_ns <= utc * NS_PER_S:
            number = scenario.number_of(waiting[0].station)
            latest[number] = StationCorrection.from_range_correction(number, waiting.popleft())
        # Starting with a part of the stations would keep the rest waiting for the next message.
        if second >= scenario.signal.interval_s:
            answers = transponder.answers(second)
            transponder.request(second, broadcaster.step(utc, [*latest.values(), *asf], answers))
    return sorted(transponder.on_air)


class _Transponder:
    """Takes BBM sentences, sends each message within four seconds, and answers with ABK."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.on_air: list[OnAir] = []
        self._rng = rng
        self._unanswered: list[tuple[float, bytes]] = []

    def request(self, now_s: float, sentences: bytes) -> None:
        for message, answer in requests_in(sentences, SHORE_MMSI):
            slot = math.floor((now_s + self._rng.uniform(0, _LONGEST_WAIT_S)) / SLOT_S)
            end_s = slot * SLOT_S + _LONGEST_MESSAGE_S
            self.on_air.append(OnAir(end_s, message))
            heapq.heappush(self._unanswered, (end_s, answer))

    def answers(self, now_s: float) -> bytes:
        due = b""
        while self._unanswered and self._unanswered[0][0] <= now_s:
            due += heapq.heappop(self._unanswered)[1]
        return due
