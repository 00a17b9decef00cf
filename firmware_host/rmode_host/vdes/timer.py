"""Times one receiver's bursts in turn, with what the earlier ones have shown."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rmode_gateware.vdes_plan import CENTER_HZ
from rmode_host.arrival_methods import BitRate
from rmode_host.vdes.arrival import Arrival, time_sighting
from rmode_host.vdes.baseband import Gain, Samples
from rmode_host.vdes.memory import EchoMemory
from rmode_host.vdes.paths import Echoes
from rmode_host.vdes.search import Sighting
from rmode_host.vdes.sequences import Bits

_RATE_MEMORY = 256
_RATE_PRICES = (0, 9, 16)
"""In chi-square, of believing that the symbol rate is exact, follows the carrier, or is steady."""
_RATE_SIGMAS = 4.5


class Reception(NamedTuple):
    station: str
    arrival: Arrival


class BurstTimer:
    """Keeps an `EchoMemory` of each station, and learns the symbol rate.

    `symbol_rate` says whether symbols come at their exact rate by the receiver's clock, or each
    burst's is to be fitted, which doubles its error. With None, all the bursts so far decide.
    """

    def __init__(self, sequences: Mapping[str, Bits], symbol_rate: BitRate | None = None) -> None:
        self.sequences, self._symbol_rate = sequences, symbol_rate
        self._echoes: dict[str, EchoMemory] = defaultdict(EchoMemory)
        self._rates: deque[tuple[float, float, float]] = deque(maxlen=_RATE_MEMORY)
        self._usual_ppm = 0.0

    def time(
        self,
        samples: Samples,
        rate_hz: float,
        sighting: Sighting,
        center_hz: float = 0.0,
        gain: Gain | None = None,
    ) -> Reception:
        """For what `find_bursts` saw in these samples. `gain` is the receiver's, if not flat."""
        arrival = time_sighting(
            samples,
            rate_hz,
            self.sequences[sighting.station],
            sighting,
            center_hz=center_hz,
            gain=gain,
            usual_ppm=self._usual_ppm,
            memory=self._echoes[sighting.station],
        )
        self._usual_ppm, sigma_ppm = self._rate_ppm(arrival)
        if self._symbol_rate != BitRate.EXACT:
            arrival = arrival.at_symbol_rate(self._usual_ppm, sigma_ppm)
        return Reception(sighting.station, arrival)

    def _rate_ppm(self, arrival: Arrival) -> tuple[float, float]:
        """And its sigma. Doppler moves the carrier in step, as does a radio's only crystal."""
        own = arrival.symbol_rate_ppm, arrival.symbol_rate_sigma_ppm
        if self._symbol_rate == BitRate.FIT:
            return own
        self._rates.append((*own, 1e6 * arrival.offset_hz / CENTER_HZ))
        measured, sigmas, carriers = np.array(self._rates).T
        weights = sigmas**-2
        steady = np.average(measured, weights=weights)
        costs = [weights @ (measured - rate) ** 2 for rate in (0, carriers, steady)]
        steady_sigma = 1 / math.sqrt(weights.sum())
        # Echoes hide the rate, so among them it takes some bursts to test any belief.
        untested = 0.0 if arrival.echoes == Echoes.NONE else steady_sigma
        beliefs = (0.0, untested), (carriers[-1], untested), (steady, steady_sigma)
        ppm, sigma_ppm = beliefs[np.add(costs, _RATE_PRICES).argmin()]
        return own if abs(own[0] - ppm) > _RATE_SIGMAS * own[1] else (float(ppm), sigma_ppm)
