"""Finds what each of an ADC's pins means, from its raw words alone.

A wiring gives each pin a weight, and the sample is the weighted sum of the pins. An IF filter
leaves most of the spectrum empty, and a wrong weight fills it. So the right wiring has the least

    cost = mean over bands of log(power of the sum in that band),

which is Whittle's likelihood of a signal with any spectrum. The power is a quadratic form in the
weights, so one cross-spectrum of the pins prices every wiring.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import AdcWiring
from rmode_gateware.plan import ADC_BITS

FULL_SCALE = 1 << ADC_BITS - 1
_TOP = ADC_BITS - 1
_PINS = range(ADC_BITS)
_BANDS = 64
_ROUNDING_POWER = 1 / 12
_MARGIN = 0.04
"""What each misplaced pin must save of the cost. Chance saves under a tenth of that."""
_FLIP_MARGINS = 3
"""An inverted line is rarer than two crossed ones, and a weak signal can make them look alike."""
_FEWEST_WORDS = 16
"""A signal with fewer distinct words need not move the pins that it spans."""
_PILE = 10
_MOST_CLIPPED = 0.01
"""Beyond this share, distortion fills the spectrum, and a wrong weight may even lessen it."""


@dataclass(frozen=True)
class PinMap:
    """One of the wirings that a build can be told of, and how the cable departs from it."""

    wiring: AdcWiring
    sources: tuple[int, ...] = tuple(_PINS)
    """For each pin, the one whose signal it carries."""
    flipped: frozenset[int] = frozenset()

    def bit_of(self, pin: int) -> int:
        source = self.sources[pin]
        return _TOP - source if self.wiring.msb_first else source

    @property
    def misplaced(self) -> list[int]:
        return [pin for pin in _PINS if self.sources[pin] != pin]

    @property
    def weights(self) -> list[float]:
        """Of each pin, taken as -1/2 or 1/2."""
        weights = []
        for pin in _PINS:
            bit = self.bit_of(pin)
            is_sign = bit == _TOP and not self.wiring.offset_binary
            weights.append(
                (-1.0) ** (is_sign + (pin in self.flipped) + self.wiring.inverted) * 2**bit
            )
        return weights

    def samples(self, words: NDArray[np.uint16]) -> NDArray[np.float64]:
        return np.asarray(_levels(words) @ self.weights - 0.5)


@dataclass(frozen=True)
class WiringFit:
    pins: PinMap
    decided: bool
    """No other coding or order comes near it."""
    stuck: dict[int, int]
    """The level of each pin that should have changed, and never did."""
    bridged: list[tuple[int, int]]
    """Pins that should have differed, and never did."""
    untested: list[int]
    """Pins whose place the signal was too weak or too distorted to show."""


def spectra(blocks: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Along axis 1, less the mean. White noise has its variance as the mean square of every bin."""
    window = np.kaiser(blocks.shape[1], 12)
    window /= np.linalg.norm(window)
    moved = np.moveaxis(blocks - blocks.mean(axis=1, keepdims=True), 1, -1)
    return np.moveaxis(np.fft.rfft(moved * window)[..., 1:], -1, 1)


def at_a_rail(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.abs(samples + 0.5) > FULL_SCALE - 1


def fit_wiring(words: NDArray[np.uint16], built: AdcWiring) -> WiringFit:
    """`words` has a row for each block. Where the signal cannot tell, `built` stands.

    It always keeps `built.inverted`: an IF signal is as likely as its negative.
    """
    pricer = _Pricer(words, built)
    plain = [
        PinMap(AdcWiring(offset_binary, msb_first, built.inverted))
        for offset_binary, msb_first in product((1, 0), (0, 1))
    ]
    plain = [each for each in plain if _piled_on_rails(words, each)] or plain
    best = pricer.cheapest(plain)
    distinct = _levels(np.unique(words % (2 * FULL_SCALE))) > 0
    live = [pin for pin in _PINS if distinct[:, pin].any() and not distinct[:, pin].all()]
    if len(distinct) < _FEWEST_WORDS:
        return WiringFit(best, pricer.stands_out(best, plain), {}, [], list(_PINS))
    stuck, bridged = _stuck(distinct, live, best), _bridged(distinct, live, best)
    if stuck or at_a_rail(best.samples(words)).mean() > _MOST_CLIPPED:
        return WiringFit(best, pricer.stands_out(best, plain), stuck, bridged, list(_PINS))
    rivals = [
        pricer.cheapest([pricer.improved(start, live) for start in _starts(each)]) for each in plain
    ]
    best = pricer.cheapest(rivals)
    # Pins that must be rearranged to give a signal far off centre are likelier to be joined.
    lost_sign = (best.misplaced or best.flipped) and abs(
        best.samples(words).mean()
    ) > FULL_SCALE / 8
    bridged = _alike(distinct, live) if lost_sign else _bridged(distinct, live, best)
    return WiringFit(best, pricer.stands_out(best, rivals), {}, bridged, pricer.untested(best))


class _Pricer:
    def __init__(self, words: NDArray[np.uint16], built: AdcWiring) -> None:
        levels = _levels(words)
        of_blocks = spectra(levels).reshape(len(words), _BANDS, -1, ADC_BITS)
        bands = np.moveaxis(of_blocks, 0, 1).reshape(_BANDS, -1, ADC_BITS)
        self._cross = (bands.conj().mT @ bands).real / bands.shape[1]
        self._means, self._built = levels.mean(axis=(0, 1)), built

    def costs(self, maps: list[PinMap]) -> NDArray[np.float64]:
        weights = np.array([each.weights for each in maps])
        power = np.sum(weights @ self._cross * weights, axis=-1)
        # Pins that never change leave no mark on the spectrum, but can put the mean near a rail.
        off_centre = np.abs(weights @ self._means) > 0.75 * FULL_SCALE
        return np.asarray(np.log(power + _ROUNDING_POWER).mean(axis=0) + off_centre)

    def prices(self, maps: list[PinMap]) -> NDArray[np.float64]:
        """The cost, with a margin for each departure from what was built."""
        departures = [
            (each.wiring != self._built) + len(each.misplaced) + _FLIP_MARGINS * len(each.flipped)
            for each in maps
        ]
        return self.costs(maps) + _MARGIN * np.array(departures, np.float64)

    def cheapest(self, maps: list[PinMap]) -> PinMap:
        return maps[int(self.prices(maps).argmin())]

    def improved(self, start: PinMap, live: list[int]) -> PinMap:
        """Downhill, a swap or a flip at a time."""
        while (best := self.cheapest([start, *_neighbours(start, live)])) != start:
            start = best
        return start

    def stands_out(self, best: PinMap, rivals: list[PinMap]) -> bool:
        others = [each for each in rivals if each.wiring != best.wiring]
        price, *prices = self.prices([best, *others])
        return all(other > price + 1.5 * _MARGIN for other in prices)

    def untested(self, best: PinMap) -> list[int]:
        """Those that could change places with another, and not be noticed."""
        pairs = list(combinations(_PINS, 2))
        costs = self.costs([_swapped(best, *pair) for pair in pairs]) - self.costs([best])
        alike = [pair for pair, cost in zip(pairs, costs, strict=True) if cost < 2 * _MARGIN]
        return sorted({pin for pair in alike for pin in pair})


def _levels(words: NDArray[np.uint16]) -> NDArray[np.float64]:
    return np.asarray((words[..., None] >> np.arange(ADC_BITS) & 1) - 0.5)


def _piled_on_rails(words: NDArray[np.uint16], pins: PinMap) -> bool:
    """One coding's rails are the other's zero, so a square wave would pass for a weak signal."""
    votes = []
    for block in pins.samples(words):
        values, counts = np.unique(block, return_counts=True)
        if len(values) >= _FEWEST_WORDS:
            piled = min(counts[0], counts[-1]) > _PILE * counts[1:-1].max()
            votes.append(piled and at_a_rail(values[[0, -1]]).all())
    return bool(2 * sum(votes) > len(votes))


def _starts(plain: PinMap) -> list[PinMap]:
    """The cable as it should be, and with its two rows exchanged, which is far from that."""
    return [plain, replace(plain, sources=tuple(pin ^ 1 for pin in _PINS))]


def _swapped(pins: PinMap, first: int, second: int) -> PinMap:
    sources = list(pins.sources)
    sources[first], sources[second] = sources[second], sources[first]
    return PinMap(pins.wiring, tuple(sources), pins.flipped)


def _neighbours(pins: PinMap, live: list[int]) -> Iterator[PinMap]:
    yield from (_swapped(pins, *pair) for pair in combinations(live, 2))
    yield from (replace(pins, flipped=pins.flipped ^ {pin}) for pin in live)


def _stuck(distinct: NDArray[np.bool_], live: list[int], pins: PinMap) -> dict[int, int]:
    """A carry into a bit passes through all below it, and a centred signal moves the top one."""
    highest = max(map(pins.bit_of, live))
    reach = ADC_BITS if highest >= _TOP - 2 else highest
    still = (pin for pin in _PINS if pin not in live and pins.bit_of(pin) < reach)
    return {pin: int(distinct[0, pin]) for pin in still}


def _bridged(distinct: NDArray[np.bool_], live: list[int], pins: PinMap) -> list[tuple[int, int]]:
    """Only the top bits, which a weak signal makes copies of its sign, may move together."""
    rising = sorted(live, key=pins.bit_of)
    sign = distinct[:, rising[-1]]
    while rising and len(set(distinct[:, rising[-1]] ^ sign)) == 1:
        rising.pop()
    return [pair for pair in _alike(distinct, live) if {*pair} & {*rising}]


def _alike(distinct: NDArray[np.bool_], live: list[int]) -> list[tuple[int, int]]:
    return [(a, b) for a, b in combinations(live, 2) if (distinct[:, a] == distinct[:, b]).all()]
