"""Bursts as the ADC sees them behind a front end 200 kHz wide, quickly enough for real time."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import count

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import ADC_BITS, CLOCK_HZ, DEFAULT_IF_HZ, PERIOD_CLOCKS
from rmode_sim.channel.sampling import AnyBurst, baseband
from rmode_sim.channel.upconverter import Upconverter

__all__ = ["ENVELOPE_BLOCK", "ENVELOPE_HZ", "digitised", "envelope_blocks"]

ENVELOPE_HZ = 200_000
_RATIO = CLOCK_HZ // ENVELOPE_HZ
ENVELOPE_BLOCK = PERIOD_CLOCKS // _RATIO
_RAIL = 1 << ADC_BITS - 1


def envelope_blocks(
    bursts: Iterable[AnyBurst], rng: np.random.Generator | None
) -> Iterator[NDArray[np.complex64]]:
    """Endless, and as far ahead as `digitised` needs them. Bursts come in order of start."""
    coming = iter(bursts)
    upcoming, on_air = next(coming, None), []
    for first in count(Upconverter.LEAD, ENVELOPE_BLOCK):
        while upcoming and upcoming.start_s * ENVELOPE_HZ < first + ENVELOPE_BLOCK:
            on_air.append(upcoming)
            upcoming = next(coming, None)
        on_air = [burst for burst in on_air if burst.end_s * ENVELOPE_HZ > first]
        yield baseband(on_air, ENVELOPE_HZ, ENVELOPE_BLOCK, rng, first)


def digitised(
    envelopes: Iterable[NDArray[np.complex64]],
    counts_per_unit: float,
    if_hz: float = DEFAULT_IF_HZ,
    dither: np.random.Generator | None = None,
) -> Iterator[NDArray[np.int16]]:
    """12-bit samples, with the envelope's centre at `if_hz`. `dither` adds up to half a count."""
    silence = np.zeros(2 * Upconverter.LEAD - 1, np.complex128)
    upconverter = Upconverter(_RATIO, Fraction(if_hz) / CLOCK_HZ, ENVELOPE_BLOCK, silence)
    for envelope in envelopes:
        samples = upconverter.convert(counts_per_unit * envelope.astype(np.complex128))
        if dither:
            samples += dither.random(len(samples), np.float32) - 0.5
        yield np.clip(np.rint(samples), -_RAIL, _RAIL - 1).astype(np.int16)
