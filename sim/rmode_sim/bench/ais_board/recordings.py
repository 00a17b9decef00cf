"""Off-air discriminator audio, put back on the IF for an AIS board, on both channels at once."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyais.stream import FileReaderStream
from scipy.signal import oaconvolve, resample_poly

from rmode_gateware.ais_plan import BIT_HZ, DEVIATION_HZ, TRANSMIT_BT
from rmode_host.ais import armour
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.recordings.recording import open_recording
from rmode_sim.bench.ais_board.runs import CHANNELS_HZ, NEAR_FULL_SCALE, messages_in
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.channel.digitiser import ENVELOPE_BLOCK, ENVELOPE_HZ, digitised
from rmode_sim.engine import Engine
from rmode_sim.progress import progress, reporting
from rmode_sim.stations.ais import ais_station, drained_bytes, records_in

__all__ = ["hz_per_count", "measure", "measure_recording"]

_EXPECTED = ".expected.nmea"
_SHORT_S = 10
_TONE_HZ, _TONE_CYCLES = BIT_HZ / 4, 5
_TONE_DEVIATION_HZ = (
    4 / math.pi * DEVIATION_HZ * 2 ** (-((_TONE_HZ / BIT_HZ / TRANSMIT_BT) ** 2) / 2)
)
"""Training is a square wave. This is its fundamental, after the transmitter's Gaussian filter."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    if options.recordings is None:
        warn("ais_board_recordings is left out: it needs --recordings")
        return
    if not (lists := sorted(options.recordings.glob(f"*{_EXPECTED}"))):
        raise InputError(f"{options.recordings}: no {_EXPECTED} file, to go with a .wav file")
    for name in (each.name.removesuffix(_EXPECTED) for each in lists):
        yield measure_recording(options.recordings / f"{name}.wav", options.engine)


def measure_recording(path: Path, engine: Engine) -> Figure:
    """Only a short file has a target."""
    with FileReaderStream(str(path.with_suffix(_EXPECTED))) as sentences:
        expected = Counter([each.payload.decode() for each in sentences] * len(CHANNELS_HZ))
    with open_recording(path, warn=warn) as recording:
        audio = np.concatenate(list(recording.blocks))[:, 0].astype(float)
    seconds, scale = len(audio) / recording.rate_hz, hz_per_count(audio, recording.rate_hz)
    envelopes = _modulated(scale * audio, recording.rate_hz)
    with progress(path.name, round(seconds)) as advance:
        samples = reporting(digitised(envelopes, NEAR_FULL_SCALE / len(CHANNELS_HZ)), advance)
        messages = messages_in(records_in(drained_bytes(ais_station(engine), samples)))
    heard = Counter(armour(message)[0] for message in messages)
    found, others = (expected & heard).total(), (heard - expected).total()
    case = (
        f"{path.name}; {found} of {expected.total()} and {others} more, at {scale:.3g} Hz a count"
    )
    target = Target(100, 100) if seconds < _SHORT_S else None
    return Figure(
        "expected messages decoded",
        100 * found / expected.total(),
        "%",
        target,
        case,
        recorded=True,
    )


def hz_per_count(audio: Floats, rate_hz: float) -> float:
    """The scale that gives a training sequence the standard's deviation.

    That is taken to be the five cycles in which its 2400 Hz tone has most of the power.
    """
    window = np.ones(length := round(_TONE_CYCLES * rate_hz / _TONE_HZ)) / length
    turned = audio * np.exp(-1j * math.tau * _TONE_HZ / rate_hz * np.arange(len(audio)))
    tone, mean, square = (oaconvolve(each, window, "valid") for each in (turned, audio, audio**2))
    # The floor keeps digital silence from being the purest stretch.
    purest = np.argmax(np.abs(tone) ** 2 / (square - mean**2 + 1e-4 * audio.var()))
    return float(_TONE_DEVIATION_HZ / (2 * np.abs(tone[purest])))


def _modulated(audio_hz: Floats, rate_hz: float) -> Iterator[NDArray[np.complex64]]:
    ratio = Fraction(ENVELOPE_HZ, round(rate_hz))
    frequency_hz = resample_poly(audio_hz, ratio.numerator, ratio.denominator)
    frequency_hz = np.pad(frequency_hz, (0, -len(frequency_hz) % ENVELOPE_BLOCK))
    cycles = np.cumsum(frequency_hz) / ENVELOPE_HZ
    for first in range(0, len(cycles), ENVELOPE_BLOCK):
        places = np.arange(first, first + ENVELOPE_BLOCK)
        carriers = np.outer(CHANNELS_HZ, places) / ENVELOPE_HZ
        yield np.exp(1j * math.tau * (cycles[places] + carriers)).sum(axis=0).astype(np.complex64)
