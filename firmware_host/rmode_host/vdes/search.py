"""Finds bursts, and names them by their sequences.

Each sample times the conjugate of the one a symbol before keeps the steps of phase and loses the
carrier, so one correlation for each station searches every frequency. A peak is believed only if
the symbols themselves then match, in every part of the burst.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rmode_gateware.vdes_plan import (
    KNOWN_SYMBOLS,
    RAMP_SYMBOLS,
    SLOT_SYMBOLS,
    SYMBOL_HZ,
    burst_symbols,
)
from rmode_host.vdes.baseband import BASEBAND_HZ, Samples, pulse_gain, to_baseband
from rmode_host.vdes.sequences import Bits

MAX_OFFSET_HZ = 8000
"""50 ppm, which a cheap radio's crystal may be off."""

_SPAN = 2 * KNOWN_SYMBOLS
_PEAK_POWER = 16
"""Over the mean in noise. A burst at 50 dB-Hz gives about 200."""
_TRIES_PER_SLOT = 8
_TONE_BINS = 4096
_PARTS = 8
_LEAST_COHERENCE = 0.03
"""The share of the power that matches. Noise passes with a chance of exp(-57)."""
_LEAST_PART, _LEAST_OWN = 0.35, 0.6
"""Of the mean amplitude. A stranger's alternating symbols match too, but not its others."""


class Sighting(NamedTuple):
    station: str
    toa_s: float
    """Of the strongest path, from the first sample, to a fraction of a symbol."""
    offset_hz: float
    """From the channel's centre."""


def find_bursts(
    samples: Samples, rate_hz: float, sequences: Mapping[str, Bits], center_hz: float = 0.0
) -> list[Sighting]:
    """Those that lie whole in `samples`, in order of time. The channel is at `center_hz` there."""
    if len(samples) * BASEBAND_HZ / rate_hz <= _SPAN:
        return []
    matched, zero_hz = to_baseband(
        np.asarray(samples, np.complex64), rate_hz, center_hz, pulse_gain
    )
    found: list[Sighting] = []
    tries = _TRIES_PER_SLOT * math.ceil(len(matched) / (2 * SLOT_SYMBOLS))
    for _, station, place in sorted(_peaks(matched, sequences), reverse=True):
        toa_s = place / BASEBAND_HZ
        if any(abs(toa_s - each.toa_s) < KNOWN_SYMBOLS / SYMBOL_HZ for each in found):
            continue
        offset_hz = _confirm(matched[round(place) :][:_SPAN:2], sequences[station])
        if offset_hz is not None:
            found.append(Sighting(station, toa_s, offset_hz + zero_hz - center_hz))
        elif not (tries := tries - 1):
            break
    return sorted(found, key=lambda each: each.toa_s)


def _peaks(matched: Samples, sequences: Mapping[str, Bits]) -> list[tuple[float, str, float]]:
    """Each one's height, station and place. Only phases count, so no level need be known."""
    phases = matched / (np.abs(matched) + np.finfo(np.float32).tiny)
    size = fft.next_fast_len(len(matched))
    steps = fft.fft(phases[2:] * phases[:-2].conj(), size)
    peaks: list[tuple[float, str, float]] = []
    for station, sequence in sequences.items():
        sums = fft.ifft(steps * _step_filter(sequence, size), overwrite_x=True)
        heights = np.abs(sums)
        places = np.flatnonzero(heights[: len(matched) - _SPAN + 1] > math.sqrt(_PEAK_POWER))
        tops = places[heights[places] >= np.maximum(heights[places - 1], heights[places + 1])]
        places = np.maximum(_vertex(heights, tops), 0)
        peaks += zip(heights[tops].tolist(), repeat(station), places.tolist())
    return peaks


def _confirm(symbols: Samples, sequence: Bits) -> float | None:
    """The carrier's offset, if these are that sequence's symbols."""
    sent, unrepeated = _symbols(sequence)
    if len(symbols) < len(sent):
        return None
    carrier = symbols * sent.conj()
    reach = round(MAX_OFFSET_HZ / SYMBOL_HZ * _TONE_BINS)
    tones = np.abs(np.roll(fft.fft(carrier, _TONE_BINS), reach)[: 2 * reach + 1])
    cycles = float(_vertex(tones, 1 + tones[1:-1].argmax()) - reach) / _TONE_BINS
    carrier *= np.exp(-1j * math.tau * cycles * np.arange(len(carrier)))
    mean = carrier.mean()
    if abs(mean) ** 2 <= _LEAST_COHERENCE * np.mean(np.abs(carrier) ** 2):
        return None
    shares = (carrier / mean).real
    whole = shares.reshape(_PARTS, -1).mean(axis=1).min() > _LEAST_PART
    return cycles * SYMBOL_HZ if whole and shares[unrepeated].mean() > _LEAST_OWN else None


def _vertex(heights: NDArray[np.float32], tops: NDArray[np.intp] | np.intp) -> NDArray[np.float64]:
    before, at, after = heights[tops - 1], heights[tops], heights[tops + 1]
    bend = np.maximum(2 * at - before - after, np.finfo(np.float32).tiny)
    return np.asarray(tops + np.clip(after - before, -bend, bend) / (2 * bend))


@lru_cache(maxsize=64)
def _symbols(sequence: Bits) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
    """From ramp to ramp, and which of them differ from the last but one."""
    sent = np.array(burst_symbols(sequence)[RAMP_SYMBOLS:-RAMP_SYMBOLS])
    return sent, np.abs(sent - np.roll(sent, 2)) > 0.1


@lru_cache(maxsize=128)
def _step_filter(sequence: Bits, size: int) -> NDArray[np.complex64]:
    """Of unit energy. Its lines are clipped, since all stations' alternating symbols share them."""
    sent, _ = _symbols(sequence)
    spectrum = fft.fft(sent[1:] * sent[:-1].conj())
    steps = np.zeros(_SPAN - 2, complex)
    steps[::2] = fft.ifft(spectrum / np.maximum(np.abs(spectrum), 1.5 * math.sqrt(len(sent))))
    return np.asarray(fft.fft(steps / np.linalg.norm(steps), size).conj(), np.complex64)
