"""Where SigMF's captures lie in time. A gap is declared by a count of samples, or by a time."""

from typing import NamedTuple

from rmode_host.recordings.samples import Break
from rmode_host.recordings.stream import Warn

_LONGEST_FILL_S = 0.1
_MOST_FILLED_SAMPLES = 1 << 20
_RANGING_STEP_S = 1e-6
"""A time with fewer decimals than this cannot carry a range across a gap."""


class Stamp(NamedTuple):
    utc: int
    fraction: float
    step_s: float
    """Of its last digit."""


class Capture(NamedTuple):
    sample: int
    header_bytes: int
    center_hz: float | None
    global_index: int | None
    stamp: Stamp | None


class Segment(NamedTuple):
    """How to read one capture."""

    stored_before: int
    """Samples in the file between the start of the last capture and this one."""
    header_bytes: int
    filled: int
    """Lost samples before it, for which silence stands in."""
    after: Break


def lay_out(
    captures: list[Capture], offset: int, rate_hz: float, center_hz: float | None, warn: Warn
) -> tuple[tuple[int, float] | None, list[Segment]]:
    """The first sample's time, and a segment for each capture. `offset` is that sample's index."""
    # Indices should be absolute, but some writers count from the file's start all the same.
    offset = offset if captures[0].sample >= offset else 0
    lost = _lost_samples(captures)
    start, pauses_s = _pauses(captures, lost, offset, rate_hz, warn)
    coarse = _step_s(captures) > _RANGING_STEP_S
    longest_fill = min(_LONGEST_FILL_S * rate_hz, _MOST_FILLED_SAMPLES)

    segments, state = [Segment(0, captures[0].header_bytes, 0, Break())], Break()
    for capture, count, pause_s in zip(captures[1:], lost[1:], pauses_s[1:], strict=True):
        stored, offset = capture.sample - offset, capture.sample
        filled = count if 0 < count <= longest_fill else 0
        state = Break(
            state.sample + stored + filled,
            state.lost_s + max(count - filled, 0) / rate_hz + pause_s,
            state.exact and count >= 0 and not (pause_s and coarse),
            state.retuned_hz if capture.center_hz is None else capture.center_hz - (center_hz or 0),
        )
        segments.append(Segment(stored, capture.header_bytes, filled, state))

    if gaps := [count for count in lost if count > 0]:
        warn(f"core:global_index shows {sum(gaps)} samples {_lost_in(len(gaps))}")
    if min(lost) < 0:
        warn("core:global_index steps back, so the time of what follows is not known")
    if pauses := [pause_s for pause_s in pauses_s if pause_s]:
        doubt = ", but ranging would need six decimals" * coarse
        warn(f"core:datetime shows {sum(pauses):.6g} s {_lost_in(len(pauses))}{doubt}")
    return start, segments


def _lost_in(gaps: int) -> str:
    return f"lost in {gaps} gap{'s' * (gaps > 1)}; later times allow for that"


def _lost_samples(captures: list[Capture]) -> list[int]:
    """Before each capture. One without a `global_index` runs on."""
    leads: list[int] = []
    for capture in captures:
        stated = capture.global_index
        leads.append((leads[-1] if leads else 0) if stated is None else stated - capture.sample)
    return [lead - before for before, lead in zip([leads[0], *leads], leads, strict=False)]


def _step_s(captures: list[Capture]) -> float:
    """The finest is the writer's, as many leave out trailing zeros."""
    return min((capture.stamp.step_s for capture in captures if capture.stamp), default=1.0)


def _pauses(
    captures: list[Capture], lost: list[int], offset: int, rate_hz: float, warn: Warn
) -> tuple[tuple[int, float] | None, list[float]]:
    """The start, and the time before each capture that only its `datetime` accounts for."""
    # Two times that are cut to the same digit differ from the truth by less than one step.
    slack_s = max(_step_s(captures) * (1 - 1e-6), min(0.5 / rate_hz, _RANGING_STEP_S))
    start, pauses_s, paused_s = None, [0.0] * len(captures), 0.0
    for number, capture in enumerate(captures):
        offset -= max(lost[number], 0)
        if not (stamp := capture.stamp):
            continue
        due_s = (capture.sample - offset) / rate_hz + paused_s
        start = start or (stamp.utc, stamp.fraction - due_s)
        late_s = stamp.utc - start[0] + stamp.fraction - start[1] - due_s
        if abs(late_s) <= slack_s:
            continue
        if late_s < 0 or (capture.global_index is not None and lost[number] >= 0):
            warn("the captures' times do not run on from each other, so core:datetime is not used")
            return None, [0.0] * len(captures)
        pauses_s[number] = late_s
        paused_s += late_s
    return start, pauses_s
