"""Feeds the files named by `--corrections` to the ranges of `rmode fix`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path

from rmode_host.cli.output import warn
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.files.text import display_name, quote
from rmode_host.navigation import Corrections, Pause, Range, RangeCorrection
from rmode_host.navigation.files.corrections import MAX_CORRECTIONS, CorrectionFile
from rmode_host.navigation.files.stations import StationNames


def split_argument(argument: str, names: StationNames) -> tuple[str, list[str]]:
    """The path and the stations in FILE, STATION=FILE or STATION,STATION=FILE."""
    if "=" not in argument or Path(argument).exists():
        return argument, []
    for cut in (place for place, character in enumerate(argument) if character == "="):
        for parts in ([argument[:cut]], argument[:cut].split(",")):
            stations = [name for part in parts if (name := names.find(part))]
            if len(stations) == len(parts):
                return argument[cut + 1 :], stations
    raise InputError(f"--corrections {quote(argument)}: there is no such file or station")


class CorrectionFeed:
    """With saved ranges the files are read whole. With live ones they are followed as they grow."""

    def __init__(self, files: Sequence[CorrectionFile], book: Corrections, *, live: bool) -> None:
        self._files, self._book, self._live = files, book, live
        self._ranges = self._uncorrected = 0
        self._advance = counter("corrections read")
        if not live:
            for file in files:
                self._take(file, file.read())

    def apply(self, ranges: Iterable[Range | Pause]) -> Iterator[Range | Pause]:
        with ExitStack() as stack:
            followed = [(f, stack.enter_context(f.follow())) for f in self._files if self._live]
            for item in ranges:
                for file, corrections in followed:
                    self._take(file, takewhile(bool, corrections))
                if isinstance(item, Range):
                    item = self._book.apply(item)
                    self._ranges += 1
                    self._uncorrected += not item.delay or math.isnan(item.delay.age_s)
                yield item

    def report(self) -> None:
        if self._uncorrected:
            warn(f"{self._uncorrected} of {self._ranges} ranges had no correction in force")
        for file in self._files:
            if file.stranger:
                warn(f"{display_name(file.path)}: unlisted stations include {quote(file.stranger)}")
            if file.unfinished:
                warn(f"{display_name(file.path)}: the last line has no line end, and was not used")

    def _take(self, file: CorrectionFile, corrections: Iterable[RangeCorrection | None]) -> None:
        for correction in filter(None, corrections):
            if len(self._book) == MAX_CORRECTIONS:
                raise InputError(
                    f"{display_name(file.path)}: more than the limit of {MAX_CORRECTIONS}"
                    " corrections; split it"
                )
            self._book.add(correction)
            if not self._live:
                self._advance(1)
