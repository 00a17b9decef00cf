"""Bursts and white noise, sampled at any rate. Sample 0 is at time 0; the noise density is 1."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

_BLOCK_SAMPLES = 1 << 17


class AnyBurst(Protocol):
    @property
    def start_s(self) -> float: ...

    @property
    def end_s(self) -> float: ...

    def waveform(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]: ...


def baseband(
    bursts: Iterable[AnyBurst],
    rate_hz: float,
    count: int,
    rng: np.random.Generator | None,
    first: int = 0,
) -> NDArray[np.complex64]:
    """`count` IQ samples from sample `first` on. Without `rng` there is no noise."""
    samples = np.zeros(count, np.complex64)
    if rng is not None:
        samples += math.sqrt(rate_hz / 2) * rng.standard_normal(2 * count, np.float32).view("c8")
    for burst in bursts:
        start = max(math.ceil(burst.start_s * rate_hz), first)
        stop = min(math.ceil(burst.end_s * rate_hz), first + count)
        if start < stop:
            samples[start - first : stop - first] += burst.waveform(
                np.arange(start, stop) / rate_hz
            )
    return samples


def baseband_blocks(
    bursts: Sequence[AnyBurst], rate_hz: float, seconds: float, rng: np.random.Generator | None
) -> Iterator[NDArray[np.complex64]]:
    """A long recording, a block at a time."""
    starts_s, ends_s = np.array([(b.start_s, b.end_s) for b in bursts]).reshape(-1, 2).T
    total = round(seconds * rate_hz)
    for first in range(0, total, _BLOCK_SAMPLES):
        count = min(_BLOCK_SAMPLES, total - first)
        heard = np.flatnonzero((ends_s > first / rate_hz) & (starts_s < (first + count) / rate_hz))
        yield baseband((bursts[index] for index in heard.tolist()), rate_hz, count, rng, first)


def as_cs16(samples: NDArray[np.complex64], full_scale: float) -> bytes:
    """Interleaved 16-bit I and Q, clipped as a receiver's converter would."""
    counts = np.rint(samples.view(np.float32) * (32767 / full_scale))
    return np.asarray(np.clip(counts, -32767, 32767), "<i2").tobytes()
