"""Every VDES burst in a recording or a radio's pipe, with its slot and pseudorange."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.vdes_plan import (
    CENTER_HZ,
    CHANNEL_WIDTH_HZ,
    KNOWN_SYMBOLS,
    SLOT_SYMBOLS,
    SYMBOL_HZ,
)
from rmode_host.ais.slots import SlotRange
from rmode_host.arrival_methods import BitRate
from rmode_host.errors import InputError
from rmode_host.recordings.timeline import Timeline
from rmode_host.vdes.arrival import Arrival
from rmode_host.vdes.baseband import MAX_RATE_HZ, MIN_RATE_HZ, Samples
from rmode_host.vdes.search import find_bursts
from rmode_host.vdes.sequences import Bits
from rmode_host.vdes.slots import slot_range
from rmode_host.vdes.timer import BurstTimer, Reception

if TYPE_CHECKING:
    from rmode_host.recordings.recording import Recording

_SLOT_S = SLOT_SYMBOLS / SYMBOL_HZ
_BURST_S = KNOWN_SYMBOLS / SYMBOL_HZ
_MARGIN_S = _SLOT_S - _BURST_S
_WINDOW_S = 8 * _SLOT_S
_OVERLAP_S = _BURST_S + 3 * _MARGIN_S


class RecordedBurst(NamedTuple):
    station: str
    arrival: Arrival
    slot: SlotRange | None
    """None unless the recording's start is known."""


def receive(
    blocks: Iterable[Samples], rate_hz: float, timer: BurstTimer, center_hz: float = 0.0
) -> Iterator[Reception]:
    """The bursts in endless IQ samples, whose channel is at `center_hz`, timed from the first."""
    latest_s = -math.inf
    for first, window, is_last in _windows(blocks, rate_hz):
        for sighting in find_bursts(window, rate_hz, timer.sequences, center_hz):
            toa_s = first / rate_hz + sighting.toa_s
            # One that is near the end lies whole in the next window too.
            at_end = sighting.toa_s > _WINDOW_S - _BURST_S - _MARGIN_S and not is_last
            if not at_end and toa_s > latest_s + _BURST_S / 2:
                latest_s = toa_s
                yield _later(timer.time(window, rate_hz, sighting, center_hz), first / rate_hz)


def receive_recording(
    recording: "Recording", sequences: Mapping[str, Bits], *, symbol_rate: BitRate | None = None
) -> Iterator[RecordedBurst]:
    """The bursts in order of arrival, each as soon as its samples have come.

    A recording that cannot hold the channel raises InputError at once, before any sample is read.
    """
    recording.check_rate_and_length(MIN_RATE_HZ, MAX_RATE_HZ)
    if recording.layout.is_iq is False or recording.layout.columns != 2:
        raise InputError(f"{recording.name}: is not IQ, and VDES cannot be timed in audio")
    if all(_channel_hz(recording, each.retuned_hz) is None for each in recording.breaks):
        recording = recording.without_tuning(
            f"the VDES channel ({CENTER_HZ / 1e6:.10g} MHz, {CHANNEL_WIDTH_HZ / 1e3:g} kHz wide)"
            " does not lie"
        )
    return _ranged(_receptions(recording, BurstTimer(sequences, symbol_rate)), recording)


def _channel_hz(recording: "Recording", retuned_hz: float) -> float | None:
    """Where the channel lies in the samples. A tuning of zero is how recorders mark baseband."""
    center_hz = recording.layout.center_hz
    if center_hz is None or not (tuned_hz := center_hz + retuned_hz):
        return 0.0
    inside = abs(CENTER_HZ - tuned_hz) <= (recording.rate_hz - CHANNEL_WIDTH_HZ) / 2
    return CENTER_HZ - tuned_hz if inside else None


def _receptions(recording: "Recording", timer: BurstTimer) -> Iterator[Reception]:
    rate_hz, left_out = recording.rate_hz, 0
    for first, blocks in recording.by_tuning():
        if (center_hz := _channel_hz(recording, first.retuned_hz)) is None:
            left_out += sum(map(len, blocks))
            continue
        for reception in receive(map(_as_iq, blocks), rate_hz, timer, center_hz):
            yield _later(reception, first.sample / rate_hz)
    if left_out:
        recording.warn(f"{left_out} samples are left out, as they are tuned away from the channel")


def _ranged(receptions: Iterator[Reception], recording: "Recording") -> Iterator[RecordedBurst]:
    timeline = Timeline(recording)
    for reception in receptions:
        lost_s, utc = timeline.place(reception.arrival.toa_s, 0, _BURST_S)
        yield RecordedBurst(*_later(reception, lost_s), utc and slot_range(*utc))


def _windows(blocks: Iterable[Samples], rate_hz: float) -> Iterator[tuple[int, Samples, bool]]:
    """Each one's first sample's number, its samples, and whether it is the last."""
    size, step = int(_WINDOW_S * rate_hz), int((_WINDOW_S - _OVERLAP_S) * rate_hz)
    first, held = 0, np.zeros(0, np.complex64)
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) > size:
            yield first, held[:size], False
            first, held = first + step, held[step:]
    yield first, held, True


def _as_iq(block: NDArray[np.float32]) -> Samples:
    return np.ascontiguousarray(block).view(np.complex64)[:, 0]


def _later(reception: Reception, by_s: float) -> Reception:
    station, arrival = reception
    return Reception(station, replace(arrival, toa_s=arrival.toa_s + by_s))
