"""What each station sends, tabulated: by its formula, or as the beacon's gateware gave it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware import ais_plan, vdes_plan
from rmode_gateware.beacon_plan import Pattern
from rmode_host.geodesy import Floats
from rmode_sim import ais, vdes
from rmode_sim.engine import Engine
from rmode_sim.stations.beacon import sent_burst
from rmode_sim.trial.randomness import stream
from rmode_sim.trial.scenario import Scenario

DUE_S = {
    "ais": ais_plan.FLAG_BIT / ais_plan.BIT_HZ,
    "vdes": vdes_plan.SYNC_SYMBOL / vdes_plan.SYMBOL_HZ,
}
"""From a slot's start to the instant of a burst that is timed."""
CARRIER_HZ = {"ais": ais_plan.CHANNEL_HZ["A"], "vdes": vdes_plan.CENTER_HZ}
_POINTS_HZ = {"ais": 128 * ais_plan.BIT_HZ, "vdes": 128 * vdes_plan.SYMBOL_HZ}
_FIRST_MMSI = 4_131_000


class BurstTable:
    """An envelope of unit power, by interpolation, which is ten times as quick as a formula.

    Times count from the instant that is timed.
    """

    def __init__(
        self,
        envelope: Callable[[Floats], NDArray[np.complex128]],
        start_s: float,
        end_s: float,
        points_hz: float,
    ) -> None:
        self.start_s, self.end_s, self._points_hz = start_s, end_s, points_hz
        places = np.arange(math.floor(start_s * points_hz), math.ceil(end_s * points_hz))
        self._first = int(places[0]) - 1
        points = np.pad(envelope(places / points_hz), 1)
        steps = np.diff(points, append=0)
        steps[0] = 0
        # Side by side, so that one look into memory finds both.
        self._rows = np.stack([points, steps], axis=-1).astype(np.complex64)

    def at(self, times_s: Floats) -> NDArray[np.complex64]:
        places = times_s * self._points_hz - self._first
        before = places.astype(np.intp)
        points, steps = self._rows.take(before, axis=0, mode="clip").T
        return np.asarray(points + steps * (places - before).astype(np.float32))


class Transmitter(NamedTuple):
    station: str
    table: BurstTable
    offset_hz: float
    """Its carrier's error."""
    message: bytes
    """Which it repeats in AIS bursts."""
    sequence: tuple[int, ...]
    """The same for VDES."""


def transmitters(scenario: Scenario, seed: int, engine: Engine) -> list[Transmitter]:
    signal, found = scenario.signal, []
    more_bits = (ais.FIVE_SLOT_BITS - ais.ONE_SLOT_BITS) * (signal.slots - 1)
    bits = ais.ONE_SLOT_BITS + more_bits // (ais_plan.MAX_SLOTS - 1)
    for number, station in enumerate(scenario.station):
        rng = stream(seed, "transmitter", station.name)
        offset_hz = rng.uniform(-ais_plan.CARRIER_TOLERANCE_HZ, ais_plan.CARRIER_TOLERANCE_HZ)
        message = ais.random_message(rng, bits, _FIRST_MMSI + number)
        sequence = vdes_plan.default_sequence(station.name)
        burst = ais.Burst(message, 0, 0) if signal.waveform == "ais" else vdes.Burst(sequence, 0, 0)
        table = _table(burst, signal.waveform, engine)
        found.append(Transmitter(station.name, table, offset_hz, message, sequence))
    return found


def _table(burst: ais.Burst | vdes.Burst, waveform: str, engine: Engine) -> BurstTable:
    """The beacon sends the same samples every time, so its gateware is run once."""
    points_hz, due_s = _POINTS_HZ[waveform], DUE_S[waveform]
    if engine == Engine.MODEL:
        return BurstTable(burst.waveform, burst.start_s, burst.end_s, points_hz)
    pattern = (
        Pattern.of_levels(burst.levels.tolist())
        if isinstance(burst, ais.Burst)
        else Pattern.of_sequence(burst.sequence)
    )
    sent = sent_burst(pattern, engine)
    span_s = sent.start_s - due_s, sent.end_s - due_s
    return BurstTable(lambda times_s: sent.envelope(times_s + due_s), *span_s, points_hz)
