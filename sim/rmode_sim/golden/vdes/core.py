"""The VDES receiver, from ADC samples to snapshots."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import SnapshotSample
from rmode_gateware.frames import Kind, envelope
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.vdes import design
from rmode_gateware.vdes_frames import (
    CIC_ORDER,
    CIC_RATIO,
    FIR_RATIO,
    FIR_TAPS,
    PART_SAMPLES,
    SAMPLE_CLOCKS,
    SNAPSHOT_PARTS,
    VdesPrefix,
    VdesSettings,
)
from rmode_sim.golden.dsp.filters import DecimatorModel
from rmode_sim.golden.dsp.gain import gain_controlled
from rmode_sim.golden.dsp.integers import Integers, rough_abs
from rmode_sim.golden.dsp.mixer import MixerModel

_CIC = reduce(np.convolve, [np.ones(CIC_RATIO)] * CIC_ORDER)
_TERMS = (np.array(design.HEADER_TERMS) @ [1, 1j]).reshape(-1, 8).astype(np.complex64)
_BLOCK = 100_000


class ChannelFilterModel:
    def __init__(self) -> None:
        self._decimator = DecimatorModel(np.array(FIR_TAPS, float)[:, None], FIR_RATIO)

    def feed(self, values: Integers) -> Integers:
        return self._decimator.feed(values)[..., 0] >> design.FIR_SHIFT


class HeaderDetectorModel:
    def __init__(self) -> None:
        self._octants = np.zeros(design.HEADER_SAMPLES - 1, np.int64)

    def feed(self, samples: Integers) -> Integers:
        """The power that each of [I, Q, exponent] completes."""
        i, q, _ = samples
        fresh = (i < 0) + 2 * (q < 0) + 4 * (rough_abs(q) > rough_abs(i))
        octants = np.concatenate([self._octants, fresh])
        self._octants = octants[len(fresh) :]
        totals = np.zeros(len(fresh), np.complex64)
        for start, terms in enumerate(_TERMS[::-1]):
            totals += terms.take(octants[start : start + len(fresh)])
        return np.asarray(totals.real**2 + totals.imag**2, np.int64)


@dataclass(frozen=True)
class Snapshot:
    prefix: VdesPrefix
    samples: Integers
    """[I, Q, exponent]"""

    def frames(self) -> list[bytes]:
        places = zip(self.samples, SnapshotSample.places(), strict=True)
        words = sum(field % (1 << width) << offset for field, (*_, offset, width) in places)
        octets = np.asarray(words, "<u4").view(np.uint8).reshape(-1, PART_SAMPLES, 4)
        return [
            envelope(Kind.VDES_SNAPSHOT, replace(self.prefix, part=part).pack() + data.tobytes())
            for part, data in enumerate(octets[..., : SnapshotSample.size()])
        ]


class VdesReceiverModel:
    """A PPS comes at sample 0 and every second, and is aligned from second `aligned_from` on."""

    def __init__(self, settings: VdesSettings, adc_latency: int = 0, aligned_from: int = 0) -> None:
        self.settings, self._adc_latency, self._aligned_from = settings, adc_latency, aligned_from
        self._mixer, self._channel = MixerModel(), ChannelFilterModel()
        self._cic = DecimatorModel(_CIC[:, None], CIC_RATIO, design.CIC_LAG)
        self._detector = HeaderDetectorModel()
        self._held = np.zeros((3, design.SNAPSHOT_DELAY), np.int64)
        self._count = self._last_power = 0
        self._to_beat, self._start = design.THRESHOLD, 0

    def feed(self, samples: NDArray[np.int16]) -> list[Snapshot]:
        self._mixer.if_word = self.settings.if_word
        filtered = [np.zeros((2, 0), np.int64)]
        for first in range(0, len(samples), _BLOCK):
            block = samples[first : first + _BLOCK]
            self._mixer.mix(block, products := np.empty((2, len(block)), np.int64))
            filtered.append(
                self._channel.feed(self._cic.feed(products)[..., 0] >> design.CIC_SHIFT)
            )
        return self._record(gain_controlled(np.hstack(filtered)))

    def _record(self, fresh: Integers) -> list[Snapshot]:
        length, taken = SNAPSHOT_PARTS * PART_SAMPLES, []
        powers = np.append(self._last_power, self._detector.feed(fresh))
        first, self._count = self._count, self._count + fresh.shape[1]
        self._held, self._last_power = np.hstack([self._held, fresh]), powers[-1]
        loud = np.flatnonzero(powers[:-1] > design.THRESHOLD)
        strobes = zip((first + loud).tolist(), powers[loud].tolist(), strict=True)
        for strobe, power in [*strobes, (self._count, 0)]:
            if self._to_beat > design.THRESHOLD and strobe >= self._start + length:
                samples = self._held[:, self._start - design.SNAPSHOT_DELAY - self._count :]
                taken.append(Snapshot(self._stamp(), samples[:, :length]))
                self._to_beat = design.THRESHOLD
            if power > self._to_beat:
                self._to_beat, self._start = power, strobe
        self._held = self._held[:, -length - design.SNAPSHOT_DELAY :]
        return taken

    def _stamp(self) -> VdesPrefix:
        second = (design.FIRST_STROBE_CLOCK + SAMPLE_CLOCKS * self._start) // CLOCK_HZ
        clock = design.FIRST_SAMPLE_CLOCK + SAMPLE_CLOCKS * (self._start - design.SNAPSHOT_DELAY)
        clocks = clock - self._adc_latency - second * CLOCK_HZ
        return VdesPrefix(second, clocks, 0, int(second >= self._aligned_from))
