"""Every AIS burst in a recording or a radio's pipe, with its slot and pseudorange."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from rmode_gateware.ais_plan import BIT_HZ, CHANNEL_HZ, TRAINING_BITS
from rmode_host.ais.arrival import Arrival
from rmode_host.ais.baseband import MAX_RATE_HZ, MIN_RATE_HZ
from rmode_host.ais.receiver import Reception, Source, audio_sources, iq_sources, receive
from rmode_host.ais.slots import SlotRange, Transmitters, slot_range
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.errors import InputError
from rmode_host.recordings.samples import Blocks
from rmode_host.recordings.timeline import Timeline

if TYPE_CHECKING:
    from rmode_host.recordings.recording import Recording

_MAX_AUDIO_HZ = 384_000
"""A stereo file any faster is IQ."""
_RATE_WITNESSES = 5
_CLOCK_TOLERANCE_PPM = 200
"""A station may be 50 ppm off, and a cheap radio's crystal 100 more."""
_METRES_PER_PPM = 3
"""The error in a one-slot burst's arrival that goes with an error in its fitted bit rate."""


class RecordedBurst(NamedTuple):
    reception: Reception
    slot: SlotRange | None
    """None unless the recording's start is known, and so is when this burst was due."""


def receive_recording(
    recording: "Recording",
    *,
    method: Method = Method.ML,
    bit_rate: BitRate = BitRate.FIT,
    transmitters: Transmitters | None = None,
) -> Iterator[RecordedBurst]:
    """The bursts in order of arrival, each as soon as its samples have come.

    `transmitters` hears every message, and so learns where the base stations are. A recording that
    cannot hold AIS raises InputError at once, before any sample is read.
    """
    recording.check_rate_and_length(MIN_RATE_HZ, MAX_RATE_HZ)
    if recording.layout.is_iq and recording.layout.columns == 1:
        raise InputError(f"{recording.name}: has one channel of samples, so it is not IQ")
    tunings = {each.retuned_hz for each in recording.breaks}
    if not any(_guesses(recording, each) for each in tunings):
        channels = ", ".join(f"{hertz / 1e6:g}" for hertz in CHANNEL_HZ.values())
        recording = recording.without_tuning(f"no AIS channel ({channels} MHz) lies")
    receptions = _watch_rate(_receptions(recording, method, bit_rate), recording)
    return _ranged(receptions, recording, transmitters or Transmitters())


def _guesses(recording: "Recording", retuned_hz: float) -> list[list[Source]]:
    """Each thing that the recording may hold, given what the file and the user say."""
    layout, rate_hz = recording.layout, recording.rate_hz
    audio = audio_sources(layout.columns)
    if layout.is_iq is False:
        return [audio]
    if layout.center_hz is None:
        guesses = [iq_sources(rate_hz), [Source()]]
    elif tuned_hz := layout.center_hz + retuned_hz:
        guesses = [iq_sources(rate_hz, tuned_hz)]
    else:
        guesses = [[Source()]]  # A tuning of zero is how recorders mark baseband.
    if any(guesses) and layout.is_iq is None and rate_hz <= _MAX_AUDIO_HZ:
        guesses.append(audio)
    return [sources for sources in guesses if sources]


def _receptions(recording: "Recording", method: Method, bit_rate: BitRate) -> Iterator[Reception]:
    """Timed by the count of samples. The receiver starts afresh at each tuning."""
    rate_hz, left_out = recording.rate_hz, 0
    for first, blocks in recording.by_tuning():
        if guesses := _guesses(recording, first.retuned_hz):
            stored = Blocks.unconverted(blocks)
            for reception in receive(stored, rate_hz, *guesses, method=method, bit_rate=bit_rate):
                yield _later(reception, first.sample / rate_hz)
        else:
            left_out += sum(map(len, blocks))
    if left_out:
        recording.warn(f"{left_out} samples are left out, as they are tuned to no AIS channel")


def _later(reception: Reception, by_s: float) -> Reception:
    if not (by_s and (arrival := reception.arrival)):
        return reception
    return replace(reception, arrival=replace(arrival, toa_s=arrival.toa_s + by_s))


def _watch_rate(receptions: Iterator[Reception], recording: "Recording") -> Iterator[Reception]:
    """Passes them on. The first bursts' bit rates show whether the sample rate is as stated."""
    fitted: list[Arrival] = []
    for reception in receptions:
        arrival = reception.arrival
        if len(fitted) < _RATE_WITNESSES and arrival and arrival.bit_rate_ppm is not None:
            fitted.append(arrival)
            if len(fitted) == _RATE_WITNESSES:
                _judge_rate(fitted, recording)
        yield reception
    if 0 < len(fitted) < _RATE_WITNESSES:
        _judge_rate(fitted, recording)


def _judge_rate(fitted: list[Arrival], recording: "Recording") -> None:
    off_ppm = median(arrival.bit_rate_ppm or 0 for arrival in fitted)
    sigma_ppm = median(arrival.sigma_m for arrival in fitted) / _METRES_PER_PPM
    if abs(off_ppm) > _CLOCK_TOLERANCE_PPM + 4 * sigma_ppm / math.sqrt(len(fitted)):
        recording.warn(
            f"the bursts' bit rate is {off_ppm:+.0f} ppm off, so the sample rate is probably near"
            f" {recording.rate_hz / (1 + off_ppm / 1e6):.0f} and not {recording.rate_hz:.10g};"
            " every time is out by as much until --rate is right"
        )


def _ranged(
    receptions: Iterator[Reception], recording: "Recording", heard: Transmitters
) -> Iterator[RecordedBurst]:
    timeline = Timeline(recording)
    for reception in receptions:
        flag_bit, slot = heard.hear(reception.message), None
        if arrival := reception.arrival:
            reach_s = TRAINING_BITS / BIT_HZ, _most_bits(reception.message) / BIT_HZ
            lost_s, utc = timeline.place(arrival.toa_s, *reach_s, ranging=flag_bit is not None)
            if utc and flag_bit is not None:
                slot = slot_range(*utc, flag_bit)
            reception = _later(reception, lost_s)
        yield RecordedBurst(reception, slot)


def _most_bits(message: bytes) -> float:
    """With its FCS, the most stuffing, and two flags."""
    return 8 * (len(message) + 2) * 6 / 5 + 16
