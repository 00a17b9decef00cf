"""Every AIS burst in a recording or a radio's pipe, with its slot and pseudorange."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from rmode_gateware.ais_plan import CHANNEL_HZ
from rmode_host.ais.baseband import MAX_RATE_HZ, MIN_RATE_HZ
from rmode_host.ais.receiver import Reception, Source, audio_sources, iq_sources, receive
from rmode_host.ais.slots import SlotRange, Transmitters, slot_range
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.errors import InputError

if TYPE_CHECKING:
    from rmode_host.recordings.recording import Recording

__all__ = ["RecordedBurst", "receive_recording"]

_MAX_AUDIO_HZ = 384_000
"""A stereo file any faster is IQ."""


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
    if not MIN_RATE_HZ <= recording.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{recording.name}: a rate of {recording.rate_hz:.10g} samples a second is outside the"
            f" limits of {MIN_RATE_HZ} to {MAX_RATE_HZ}"
        )
    if recording.seconds == 0:
        raise InputError(f"{recording.name}: holds no samples")
    receptions = receive(
        recording.blocks, recording.rate_hz, *_guesses(recording), method=method, bit_rate=bit_rate
    )
    heard = transmitters or Transmitters()
    return (_ranged(reception, recording, heard) for reception in receptions)


def _ranged(reception: Reception, recording: "Recording", heard: Transmitters) -> RecordedBurst:
    flag_bit, start = heard.hear(reception.message), recording.layout.start
    if start is None or flag_bit is None or reception.arrival is None:
        return RecordedBurst(reception, None)
    since_s = start[1] + reception.arrival.toa_s
    return RecordedBurst(reception, slot_range(start[0], since_s, flag_bit))


def _guesses(recording: "Recording") -> list[list[Source]]:
    """Each thing that the recording may hold, given what the file and the user say."""
    layout, rate_hz, tuned_hz = recording.layout, recording.rate_hz, recording.layout.center_hz
    if layout.is_iq and layout.columns == 1:
        raise InputError(f"{recording.name}: has one channel of samples, so it is not IQ")
    audio = audio_sources(layout.columns)
    if layout.is_iq is False:
        return [audio]
    if tuned_hz is None:
        guesses = [iq_sources(rate_hz), [Source()]]
    else:
        # A tuning of zero is how recorders mark baseband.
        guesses = [iq_sources(rate_hz, tuned_hz) if tuned_hz else [Source()]]
    if not any(guesses):
        channels = ", ".join(f"{hertz / 1e6:g}" for hertz in CHANNEL_HZ.values())
        raise InputError(
            f"{recording.name}: no AIS channel ({channels} MHz) lies inside {rate_hz:.10g} Hz about"
            f" {tuned_hz:.10g} Hz; check --center-hz"
        )
    if layout.is_iq is None and rate_hz <= _MAX_AUDIO_HZ:
        guesses.append(audio)
    return [sources for sources in guesses if sources]
