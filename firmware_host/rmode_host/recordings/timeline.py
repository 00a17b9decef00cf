"""Puts bursts that were timed by the count of samples on a recording's true time."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rmode_host.recordings.recording import Recording


class Placed(NamedTuple):
    lost_s: float
    """To add to the burst's time."""
    utc: tuple[int, float] | None
    """A whole second, and the time since. None unless that is known exactly."""


class Timeline:
    """Allows for the time lost before each burst. Where that is in doubt, it warns, once."""

    def __init__(self, recording: "Recording") -> None:
        self._recording, self._told = recording, False

    def place(self, toa_s: float, before_s: float, after_s: float, ranging: bool = True) -> Placed:
        """For a burst that reaches so far on either side of `toa_s`."""
        recording, start = self._recording, self._recording.layout.start
        before = at = after = recording.breaks[0]
        if len(recording.breaks) > 1:
            before, at, after = (
                recording.break_before((toa_s + by_s) * recording.rate_hz)
                for by_s in (-before_s, 0, after_s)
            )
        if start and ranging:
            if at.exact and before == after:
                return Placed(at.lost_s, (start[0], start[1] + toa_s + at.lost_s))
            if not self._told:
                self._told = True
                recording.warn(
                    f"bursts have no pseudorange across the break at sample {after.sample},"
                    " nor after any break whose length is in doubt"
                )
        return Placed(at.lost_s, None)
