"""Fixes from a log of ranges and files of corrections, saved or live."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import takewhile

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, quote
from rmode_host.navigation import (
    Corrections,
    Fix,
    Navigator,
    NavigatorSettings,
    Pause,
    Range,
    RangeCorrection,
    Station,
)
from rmode_host.navigation.files.corrections import MAX_CORRECTIONS, CorrectionFile
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.news import Tell, tell_nobody

__all__ = ["LoggedFixes"]


class LoggedFixes:
    """With saved ranges the `files` are read whole. With live ones they are followed as they grow.

    They go into `corrections`, which says how they age. `advance` counts those read at the start.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        log: RangeLog,
        settings: NavigatorSettings | None = None,
        files: Sequence[CorrectionFile] = (),
        *,
        corrections: Corrections | None = None,
        tell: Tell = tell_nobody,
        advance: Callable[[float], None] = lambda count: None,
    ) -> None:
        self._log, self._files, self._advance, self._tell = log, files, advance, tell
        self._reach_m = (settings or NavigatorSettings()).fixing.reach_m
        self._told_of_stranger: set[CorrectionFile] = set()
        self._book = Corrections() if corrections is None else corrections
        in_use = files or len(self._book)
        self._navigator = Navigator(stations, settings, self._book if in_use else None, tell)
        if not log.live:
            for file in files:
                self._take(file, file.read())

    def __iter__(self) -> Iterator[Fix]:
        return self._navigator.run(self._followed() if self._log.live else self._log)

    def summary(self) -> Iterator[str]:
        """Lines on what was left out or went wrong, if anything."""
        if left_out := self._log.left_out():
            yield f"{self._log.name}: rows left out: {left_out}"
        for file in self._files:
            name = display_name(file.path)
            if file.left_out:
                yield f"{name}: rows left out: {file.left_out}"
            if file.unfinished:
                yield f"{name}: the last line has no line end, and was not used"
        yield from self._navigator.summary()

    def _followed(self) -> Iterator[Range | Pause]:
        with ExitStack() as stack:
            followed = [(file, stack.enter_context(file.follow())) for file in self._files]
            for item in self._log:
                for file, corrections in followed:
                    self._take(file, takewhile(bool, corrections))
                yield item

    def _take(self, file: CorrectionFile, corrections: Iterable[RangeCorrection | None]) -> None:
        for correction in filter(None, corrections):
            if len(self._book) == MAX_CORRECTIONS:
                raise InputError(
                    f"{display_name(file.path)}: more than the limit of {MAX_CORRECTIONS}"
                    " corrections; split it"
                )
            if not correction.scales and (correction.distance_m or 0) > self._reach_m:
                raise InputError(
                    f"{display_name(file.path)}: the monitor's distance_m from {correction.station}"
                    f" is {correction.distance_m:.0f}, beyond --max-range-m; is its place right?"
                )
            self._book.add(correction)
            if not self._log.live:
                self._advance(1)
        if file.stranger and file not in self._told_of_stranger:
            self._told_of_stranger.add(file)
            name = display_name(file.path)
            self._tell(f"{name}: unlisted stations include {quote(file.stranger)}")
