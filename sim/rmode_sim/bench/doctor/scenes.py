"""Random signals at an imperfect ADC, as the blocks of levels that the doctor would be sent."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import BLOCK_LEAD_CLOCKS, BLOCK_WORDS, USUAL_WIRING, AdcWiring
from rmode_gateware.ais_frames import Channels
from rmode_gateware.ais_plan import BIT_HZ, SLOT_BITS
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ, IF_GUARD_HZ
from rmode_host.doctor import Check
from rmode_host.doctor.adc_checks import AdcStudy, adc_checks
from rmode_host.doctor.carriers import bpsk_carrier_hz, burst_carriers_hz
from rmode_host.doctor.evidence import AdcWords
from rmode_host.doctor.signal_checks import Tuning, ais_tuning, bpsk_tuning
from rmode_host.link import Measurement
from rmode_sim.ais.shore import Shore
from rmode_sim.channel import Channel
from rmode_sim.stations.miswiring import WiredAdc

__all__ = ["Scene", "random_if_hz", "random_scene"]

_SEARCHING = Measurement(9, "S1", valid=False)
_SLOT_CLOCKS = CLOCK_HZ * SLOT_BITS // BIT_HZ
_CUBIC = 0.004 / 2048**2
"""A third harmonic 60 dB down at full scale."""


@dataclass(frozen=True)
class Scene:
    levels: NDArray[np.int16]
    if_hz: float
    bursts: bool
    case: str

    def examined(
        self, adc: WiredAdc, built: AdcWiring = USUAL_WIRING, tuned_hz: float | None = None
    ) -> tuple[dict[str, Check], Tuning]:
        """By the words alone, as for a receiver that has found nothing itself."""
        study = AdcStudy.of(AdcWords(adc.pins(self.levels).astype(np.uint16), built))
        tuned_hz = tuned_hz or self.if_hz
        if self.bursts:
            tuning = ais_tuning(tuned_hz, Channels.BOTH, 0, burst_carriers_hz(study.samples))
        else:
            tuning = bpsk_tuning(tuned_hz, _SEARCHING, bpsk_carrier_hz(study.samples))
        return {check.name: check for check in adc_checks(study, bursts=self.bursts)}, tuning


def random_if_hz(rng: np.random.Generator) -> float:
    anywhere_hz = rng.uniform(IF_GUARD_HZ, CLOCK_HZ / 2 - IF_GUARD_HZ) + 5e6 * rng.integers(5)
    return float(rng.choice([DEFAULT_IF_HZ, 10.7e6, 2.5e6, *[round(anywhere_hz)] * 3]))


def random_scene(
    rng: np.random.Generator, rms: float, *, bursts: bool, least_cn0_dbhz: float = 35
) -> Scene:
    """The ADC has up to 1.5 counts of noise, up to 30 of offset, and a little distortion."""
    if_hz, seed = random_if_hz(rng), int(rng.integers(1 << 30))
    cn0_dbhz = math.inf if rng.random() < 0.1 else rng.uniform(least_cn0_dbhz, 100)
    blocks = _ais(if_hz, cn0_dbhz, seed) if bursts else _bpsk(if_hz, cn0_dbhz, seed, rng)
    blocks = blocks * (rms / blocks.std(axis=1).max())
    noise = rng.uniform(0, 1.5)
    levels = blocks - _CUBIC * np.clip(blocks, -2048, 2048) ** 3 + rng.uniform(-30, 30)
    levels += noise * rng.standard_normal(blocks.shape)
    case = (
        f"{'AIS' if bursts else 'BPSK'} at {if_hz:.0f} Hz, {cn0_dbhz:.0f} dB-Hz,"
        f" {rms:.0f} counts rms, {noise:.1f} of noise"
    )
    return Scene(np.clip(np.rint(levels), -2048, 2047).astype(np.int16), if_hz, bursts, case)


def _bpsk(if_hz: float, cn0_dbhz: float, seed: int, rng: np.random.Generator) -> NDArray[np.int16]:
    channel = Channel(
        delay_ns=rng.uniform(0, 1e6),
        cn0_dbhz=cn0_dbhz,
        bandwidth_hz=float(rng.choice([25e3, 200e3])),
        if_hz=if_hz,
        phase_cycles=rng.random(),
        seed=seed,
    )
    return next(channel.blocks())[:240_000].reshape(6, -1)[:, -BLOCK_WORDS:]


def _ais(if_hz: float, cn0_dbhz: float, seed: int) -> NDArray[np.int16]:
    """Three blocks from empty slots, and one from the training of each of three bursts."""
    shore = Shore({1: 3000, 2: 5000, 3: 9000}, cn0_dbhz, if_hz=if_hz, seed=seed)
    samples = np.concatenate(list(islice(shore.blocks(), 7)))
    starts = np.array([0.5, 1, 1.5, 2, 4, 6]) * _SLOT_CLOCKS + BLOCK_LEAD_CLOCKS + 2000
    return np.asarray(samples[starts.astype(int)[:, None] + np.arange(BLOCK_WORDS)])
