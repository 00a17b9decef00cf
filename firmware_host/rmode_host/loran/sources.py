"""Opens recordings for the receiver."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rmode_gateware.loran_plan import CARRIER_HZ
from rmode_host.errors import InputError
from rmode_host.loran.baseband import flat_band_hz
from rmode_host.loran.windows import Source
from rmode_host.recordings.recording import Recording, SampleFormat, open_recording
from rmode_host.recordings.stamps import dated_pieces

_LEAST_RATE_HZ, _MOST_RATE_HZ = 8000, 20_000_000
_LEAST_HALF_BAND_HZ = 2000


def open_sources(
    paths: Sequence[str | Path],
    *,
    sample_format: SampleFormat | None = None,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    start: tuple[int, float] | None = None,
    day_utc: int | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[Source]:
    """Each in turn, open until the next is asked for. What is given overrules the files.

    `start` is the first sample's UTC second and fraction. `day_utc` is a time within a day of a
    KiwiSDR's stamps, which do not hold their week.
    """
    if start and len(paths) > 1:
        raise InputError("--start dates one file; join the files first, or give them one at a time")
    for path in paths:
        with open_recording(
            path, sample_format, rate_hz, warn=warn, center_hz=center_hz, start=start
        ) as recording:
            tuned_hz = _tuning_of(recording)
            yield Source(dated_pieces(recording, day_utc), recording.rate_hz, tuned_hz)


def _tuning_of(recording: Recording) -> float:
    name, rate_hz, layout = recording.name, recording.rate_hz, recording.layout
    if not _LEAST_RATE_HZ <= rate_hz <= _MOST_RATE_HZ:
        raise InputError(
            f"{name}: a rate of {rate_hz:.10g} samples a second is outside the limits"
            f" of {_LEAST_RATE_HZ} to {_MOST_RATE_HZ}"
        )
    if recording.seconds == 0:
        raise InputError(f"{name}: holds no samples")

    def covers(tuned_hz: float) -> bool:
        low_hz, high_hz = flat_band_hz(rate_hz, CARRIER_HZ - tuned_hz)
        return min(-low_hz, high_hz) >= _LEAST_HALF_BAND_HZ

    if layout.columns == 1:
        if not covers(0):
            raise InputError(f"{name}: has one channel, too slow to hold 100 kHz; record IQ")
        return 0
    # A tuning of zero is how recorders mark baseband, unless 100 kHz is in view from there.
    if layout.center_hz is None or not (layout.center_hz or covers(0)):
        return CARRIER_HZ
    if not covers(layout.center_hz):
        raise InputError(
            f"{name}: 100 kHz is not well inside {rate_hz:.10g} samples a second about"
            f" {layout.center_hz:.10g} Hz; check --center-hz"
        )
    return layout.center_hz
