"""Bursts as the ADC sees them behind a front end 200 kHz wide, quickly enough for real time."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import count

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import ADC_BITS, CLOCK_HZ, DEFAULT_IF_HZ, PERIOD_CLOCKS
from rmode_host.errors import InputError
from rmode_sim.channel.sampling import AnyBurst, baseband
from rmode_sim.channel.upconverter import Upconverter

ENVELOPE_HZ = 200_000
_RATIO = CLOCK_HZ // ENVELOPE_HZ
ENVELOPE_BLOCK = PERIOD_CLOCKS // _RATIO
_ADC_RMS = 300
_CN0_DBHZ = (0, 150)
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


def received(
    send: Callable[[float, np.random.Generator], Iterable[AnyBurst]],
    cn0_dbhz: float,
    if_hz: float,
    seed: int,
) -> Iterator[NDArray[np.int16]]:
    """The bursts that `send` makes at that C/N0, infinite for no noise, at a good level."""
    low, high = _CN0_DBHZ
    if not (low <= cn0_dbhz <= high or cn0_dbhz == math.inf):
        raise InputError(f"a C/N0 of {cn0_dbhz:g} dB-Hz is not {low} to {high}, or inf")
    sending, noise, dither = np.random.default_rng(seed).spawn(3)
    noisy = cn0_dbhz < math.inf
    cn0_dbhz = cn0_dbhz if noisy else 0
    envelopes = envelope_blocks(send(cn0_dbhz, sending), noise if noisy else None)
    power = (10 ** (cn0_dbhz / 10) + noisy * ENVELOPE_HZ) / 2
    return digitised(envelopes, _ADC_RMS / math.sqrt(power), if_hz, dither)
