"""The whole AIS receiver."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais import design
from rmode_gateware.ais_frames import (
    HALF_SLOT_TICKS,
    SAMPLE_TICKS,
    TICK_HZ,
    AisSettings,
    BurstReport,
    Channels,
    SlotTime,
    SnapshotPrefix,
    SnapshotSample,
)
from rmode_gateware.frames import Kind, envelope
from rmode_sim.golden.ais.demodulator import DemodulatorModel, DetectorModel
from rmode_sim.golden.ais.front_end import ChannelFiltersModel, CicModel, PhaseModel
from rmode_sim.golden.dsp.gain import gain_controlled
from rmode_sim.golden.dsp.integers import Integers, rough_abs, wrapped
from rmode_sim.golden.dsp.mixer import MixerModel

_HISTORY = design.SNAPSHOT_DELAY
_BLOCK = 100_000


@dataclass(frozen=True)
class HeardBurst:
    frame: bytes
    """The message and its FCS."""
    report: BurstReport
    snapshot: list[SnapshotSample]

    def frames(self) -> list[bytes]:
        """What goes to the host: the burst's frame, then those of its snapshot."""
        frames = [envelope(Kind.BURST, self.frame + self.report.pack())]
        for first in range(0, len(self.snapshot), design.SNAPSHOT_FRAME_SAMPLES):
            prefix = SnapshotPrefix(self.report.channel, self.report.serial, first)
            samples = self.snapshot[first : first + design.SNAPSHOT_FRAME_SAMPLES]
            frames.append(envelope(Kind.SNAPSHOT, b"".join(r.pack() for r in [prefix, *samples])))
        return frames


@dataclass
class _Reception:
    demodulator: DemodulatorModel
    matches: int
    offset: int
    arrival: SlotTime
    samples: list[list[int]] | None
    age: int = 0
    tail: int = design.TAIL_SAMPLES


class ChannelModel:
    """One channel, from its filtered samples on. Sample 0 is centred `first_ticks` after a PPS."""

    def __init__(self, channel: int, first_ticks: int, aligned_from: int = 0) -> None:
        self.enabled = self.snapshots = True
        self._channel, self._ticks, self._aligned_from = channel, first_ticks, aligned_from
        self._phase, self._detector = PhaseModel(), DetectorModel()
        self._history = np.zeros((5, _HISTORY), np.int64)
        self._reception: _Reception | None = None
        self._serial = 0

    def feed(self, filtered: Integers) -> list[tuple[int, HeardBurst]]:
        """The bursts that end within these samples, each with the index of its last."""
        samples = gain_controlled(filtered)
        level, phase = self._phase.feed(samples)
        found = self._detector.feed(phase) if len(phase) else {}
        joined = np.hstack([self._history, np.vstack([samples, level, phase])])
        self._history = joined[:, -_HISTORY:]
        heard = []
        if self._reception or found:
            delayed, levels, phases = joined[:3].T.tolist(), joined[3].tolist(), joined[4].tolist()
            frequencies = np.diff(joined[4], prepend=0).tolist()
            for n in range(len(phase)):
                behind = _HISTORY + n - design.DEMODULATOR_DELAY
                if n in found and self.enabled and not self._holds_out(found[n]):
                    self._start(found[n], n, phases)
                elif self._reception:
                    burst = self._step(
                        self._reception,
                        frequencies[behind - 3 : behind + 1],
                        levels[behind],
                        delayed[n],
                    )
                    heard += [(n, burst)] if burst else []
        self._ticks += SAMPLE_TICKS * len(phase)
        return heard

    def _holds_out(self, matches: int) -> bool:
        """Whether a burst in progress prevails over a preamble with so many matches."""
        if self._reception is None:
            return False
        doubtful = self._reception.age < design.ECHO_SAMPLES or matches <= design.CHANCE_MATCHES
        no_better = matches <= self._reception.matches
        return (doubtful and no_better) or bool(self._reception.demodulator.good)

    def _start(self, matches: int, n: int, phases: list[int]) -> None:
        behind = _HISTORY + n - design.DEMODULATOR_DELAY
        turned = 2 * phases[_HISTORY + n - design.TRAINING_DELAY] - sum(
            phases[behind - 1 : behind + 1]
        )
        offset = wrapped(turned, design.PHASE_BITS) * design.OFFSET_FACTOR >> design.OFFSET_SHIFT
        second, ticks = divmod(self._ticks + n * SAMPLE_TICKS - design.DETECTOR_LAG_TICKS, TICK_HZ)
        half_slot, ticks = divmod(ticks, HALF_SLOT_TICKS)
        ticks -= design.MATCH_TICKS * matches
        arrival = SlotTime(second % 2**32, half_slot, ticks, int(second >= self._aligned_from))
        samples: list[list[int]] | None = [] if self.snapshots else None
        self._reception = _Reception(
            DemodulatorModel(matches, offset), matches, offset, arrival, samples
        )

    def _step(
        self, reception: _Reception, frequencies: list[int], level: int, sample: list[int]
    ) -> HeardBurst | None:
        if reception.samples is not None and reception.age % 2 == 0:
            reception.samples.append(sample)
        reception.age += 1
        if reception.demodulator.good:
            reception.tail -= 1
            if reception.tail <= 0 and reception.age % 2:
                self._reception = None
                return self._finish(reception)
        else:
            reception.demodulator.step(frequencies, level)
            if reception.demodulator.good is False:
                self._reception = None
        return None

    def _finish(self, reception: _Reception) -> HeardBurst:
        demodulator, snapshot = reception.demodulator, reception.samples or []
        report = BurstReport(
            channel=self._channel,
            serial=self._serial,
            arrival=reception.arrival,
            crossings=demodulator.crossings.sums,
            peaks=demodulator.peaks.sums,
            carrier_offset=reception.offset,
            levels=len(demodulator.levels) - 1,
            amplitude=sum(demodulator.levels[1:]),
            amplitude_jitter=sum(rough_abs(b - a) for a, b in pairwise(demodulator.levels)),
            snapshot_samples=len(snapshot),
            snapshot_lead=design.SNAPSHOT_LEAD_TICKS - design.MATCH_TICKS * reception.matches,
        )
        self._serial = (self._serial + 1) % 256
        return HeardBurst(demodulator.hdlc.frame, report, [SnapshotSample(*s) for s in snapshot])


class AisReceiverModel:
    """`rmode_gateware.ais.AisReceiver` from reset, with every PPS on schedule and an idle link.

    The PPS is aligned from second `aligned_from` on. Assign to `settings` between calls of `feed`.
    """

    def __init__(self, settings: AisSettings, adc_latency: int = 0, aligned_from: int = 0) -> None:
        self.settings = settings
        self._mixer, self._cic, self._filters = MixerModel(), CicModel(), ChannelFiltersModel()
        first_ticks = design.CLOCK_TICKS * (design.FIRST_SAMPLE_CLOCK - adc_latency)
        self._channels = [ChannelModel(n, first_ticks, aligned_from) for n in range(2)]

    def feed(self, samples: NDArray[np.int16]) -> list[HeardBurst]:
        """Takes any number of ADC samples, and gives the bursts that they complete, in order."""
        shift = {Channels.A: 1, Channels.B: -1}.get(Channels(self.settings.channels), 0)
        self._mixer.if_word = self.settings.if_word + shift * design.CHANNEL_OFFSET_WORD
        for channel, other in zip(self._channels, (Channels.B, Channels.A), strict=True):
            channel.enabled = self.settings.channels != other
            channel.snapshots = bool(self.settings.snapshots)
        decimated = [np.zeros((2, 0), np.int64)]
        for start in range(0, len(samples), _BLOCK):
            block = samples[start : start + _BLOCK]
            self._mixer.mix(block, products := np.empty((2, len(block)), np.int64))
            decimated.append(self._cic.feed(products))
        filtered = self._filters.feed(np.hstack(decimated))
        if not filtered.size:
            return []
        pairs = zip(self._channels, filtered, strict=True)
        heard = [each for channel, values in pairs for each in channel.feed(values)]
        return [burst for _, burst in sorted(heard, key=lambda each: each[0])]
