"""Opens a radio recording in any of the formats in docs/recordings.md, from a file or a pipe."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError
from rmode_host.files.text import display_name
from rmode_host.recordings.formats import Opener
from rmode_host.recordings.names import Named, parse_name
from rmode_host.recordings.samples import Blocks, Break, Contents, GpsStamp, SampleLayout, blocks_of
from rmode_host.recordings.stream import PIECE_BYTES, Warn
from rmode_host.recordings.wav import AUXI_ORIGIN

__all__ = ["Recording", "SampleFormat", "open_recording"]

_FILE_BLOCK_S, _PIPE_BLOCK_S = 1.0, 0.25
_NAME_ROUNDING_HZ = 1000
_BY_NAME = "its name"


class SampleFormat(StrEnum):
    """Raw and little-endian: interleaved I and Q, or for `s16` one track of audio."""

    CU8 = "cu8"
    CS8 = "cs8"
    CS16 = "cs16"
    CF32 = "cf32"
    S16 = "s16"


_RAW = {
    "cu8": SampleLayout("u1"),
    "cs8": SampleLayout("i1"),
    "cs16": SampleLayout("<i2"),
    "cf32": SampleLayout("<f4"),
    "cfile": SampleLayout("<f4"),
    "s16": SampleLayout("<i2", columns=1, is_iq=False),
}


@dataclass(frozen=True)
class Recording:
    layout: SampleLayout
    rate_hz: float
    seconds: float | None
    """About how long it is. None for a pipe, and where only reading it would tell."""
    blocks: Iterator[NDArray[np.float32]]
    name: str = "the recording"
    """As messages call it."""
    origins: str = ""
    """A line that says where the tuning, rate and layout came from, unless that is plain."""
    tuning_is_hint: bool = False
    """A name or a recorder's note may be of another frequency, such as a converter's output."""
    breaks: list[Break] = field(default_factory=lambda: [Break()])
    """In order, from one at sample 0. Each is here before the block that holds its sample."""
    stamps: deque[GpsStamp] = field(default_factory=deque)
    """A KiwiSDR's, which come as breaks do. Take them as they come: only the latest are kept."""
    warn: Warn = lambda message: None
    """Adds the name, and tells whoever opened it."""

    def break_before(self, sample: float) -> Break:
        """The one that holds at this sample."""
        after = bisect_right(self.breaks, sample, key=lambda each: each.sample)
        return self.breaks[max(after - 1, 0)]

    def is_timed(self, first_sample: float, last_sample: float) -> bool:
        """Whether these samples were taken at `layout.start` plus their index over the rate."""
        ends = self.break_before(first_sample), self.break_before(last_sample)
        return bool(self.layout.start) and all(each[1:] == Break()[1:] for each in ends)

    def check_rate_and_length(self, lowest_hz: int, highest_hz: int) -> None:
        """Raises InputError if a receiver with these limits can do nothing with it."""
        if not lowest_hz <= self.rate_hz <= highest_hz:
            raise InputError(
                f"{self.name}: a rate of {self.rate_hz:.10g} samples a second is outside the"
                f" limits of {lowest_hz} to {highest_hz}"
            )
        if self.seconds == 0:
            raise InputError(f"{self.name}: holds no samples")

    def without_tuning(self, fault: str) -> "Recording":
        """For a tuning inside which the signal does not lie. Only a hint may be set aside."""
        fault += f" inside {self.rate_hz:.10g} Hz about {self.layout.center_hz:.10g} Hz"
        if not self.tuning_is_hint:
            raise InputError(f"{self.name}: {fault}; check --center-hz")
        self.warn(f"{fault}, so that tuning is not used; give --center-hz")
        return replace(self, layout=replace(self.layout, center_hz=None))

    def by_tuning(self) -> Iterator[tuple[Break, Blocks]]:
        """The blocks in runs of one tuning, each with the break that begins it."""
        runs = groupby(self._cut_at_retuning(), key=lambda item: item[0])
        return ((first, Blocks(block for _, block in run)) for first, run in runs)

    def _cut_at_retuning(self) -> Iterator[tuple[Break, NDArray[np.number]]]:
        first, passed, sample = self.breaks[0], 1, 0
        for block in Blocks.unconverted(self.blocks):
            end = sample + len(block)
            while passed < len(self.breaks) and (each := self.breaks[passed]).sample < end:
                passed += 1
                if each.retuned_hz != first.retuned_hz:
                    if each.sample > sample:
                        yield first, block[: each.sample - sample]
                    first, block, sample = each, block[each.sample - sample :], each.sample
            yield first, block
            sample = end


@contextmanager
def open_recording(
    path: str | Path,
    sample_format: SampleFormat | None = None,
    rate_hz: float | None = None,
    *,
    warn: Warn,
    center_hz: float | None = None,
    start: tuple[int, float] | None = None,
    is_iq: bool | None = None,
) -> Iterator[Recording]:
    """What is given overrules a header, and a header overrules the file's name.

    `warn` hears of all that is left out, and why; some of it only after the last block.
    """
    name = display_name(path)

    def tell(message: str) -> None:
        warn(f"{name}: {message}")

    with ExitStack() as stack:
        try:
            contents, file_name = Opener(stack, rate_hz, tell).open(Path(path))
            named = parse_name(file_name)
            layout, layout_origin = _choose_layout(contents, named, sample_format, tell)
            rate_hz, rate_origin = _first_known(
                (rate_hz, "--rate"), (layout.rate_hz, contents.origin), (named.rate_hz, _BY_NAME)
            )
            if rate_hz is None or layout.dtype is None:
                raise ValueError(_missing(layout, rate_hz))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        center_hz, tuning_origin = _choose_tuning(contents, named, center_hz, rate_hz, tell)
        layout = replace(
            layout,
            center_hz=center_hz,
            start=start or layout.start,
            is_iq=layout.is_iq if is_iq is None else is_iq,
            rough_utc=named.rough_utc or layout.rough_utc,
        )
        seconds = None
        if contents.expected_bytes is not None and rate_hz > 0:
            seconds = contents.expected_bytes / layout.sample_bytes / rate_hz
        yield Recording(
            layout,
            rate_hz,
            seconds,
            Blocks(
                blocks_of(contents.pieces, layout, _block_samples(layout, rate_hz, seconds), tell)
            ),
            name,
            _account(layout, rate_hz, tuning_origin, rate_origin, layout_origin),
            tuning_origin in (_BY_NAME, AUXI_ORIGIN),
            contents.breaks,
            contents.stamps,
            tell,
        )


def _first_known(*choices: tuple[float | None, str]) -> tuple[float | None, str]:
    return next((choice for choice in choices if choice[0] is not None), (None, ""))


def _choose_layout(
    contents: Contents, named: Named, given: SampleFormat | None, warn: Warn
) -> tuple[SampleLayout, str]:
    if contents.layout.dtype is None:
        layout = _RAW.get(given or named.sample_format or "", contents.layout)
        return layout, "--sample-format" if given else _BY_NAME
    if given:
        warn("has a header, so --sample-format is not used")
    return contents.layout, contents.origin


def _choose_tuning(
    contents: Contents, named: Named, given_hz: float | None, rate_hz: float, warn: Warn
) -> tuple[float | None, str]:
    stated_hz, named_hz = contents.layout.center_hz, named.center_hz
    if named_hz == rate_hz and named.rate_hz is None:
        named_hz = None
    if (
        given_hz is None
        and stated_hz
        and named_hz
        and abs(stated_hz - named_hz) > _NAME_ROUNDING_HZ
    ):
        warn(f"its name says {named_hz / 1e6:.10g} MHz, but {contents.tuning_origin} is believed")
    return _first_known(
        (given_hz, "--center-hz"), (stated_hz, contents.tuning_origin), (named_hz, _BY_NAME)
    )


def _missing(layout: SampleLayout, rate_hz: float | None) -> str:
    missing = [f"--sample-format ({', '.join(SampleFormat)})"] * (layout.dtype is None)
    missing += ["--rate (samples a second)"] * (rate_hz is None)
    return f"give {' and '.join(missing)}, which the file does not state"


def _block_samples(layout: SampleLayout, rate_hz: float, seconds: float | None) -> int:
    """At a high rate a block is one piece of the stream, and need not be copied."""
    wanted = rate_hz * (_PIPE_BLOCK_S if seconds is None else _FILE_BLOCK_S)
    most = max(PIECE_BYTES // layout.sample_bytes, 1)
    return int(wanted) if 1 < wanted < most else most


def _account(
    layout: SampleLayout, rate_hz: float, tuning_origin: str, rate_origin: str, layout_origin: str
) -> str:
    """Empty unless the file gave the tuning, or its name the rate."""
    if not tuning_origin.startswith("its") and rate_origin != _BY_NAME:
        return ""
    assert layout.dtype
    kind = {"f": "float", "i": "signed", "u": "unsigned"}[layout.dtype[-2]]
    facts = [
        (f"tuned to {(layout.center_hz or 0) / 1e6:.10g} MHz", tuning_origin),
        (f"{rate_hz:.10g} samples a second", rate_origin),
        (f"{layout.columns} x {8 * int(layout.dtype[-1])}-bit {kind}", layout_origin),
    ]
    return "; ".join(
        f"{', '.join(fact for fact, _ in same)}, from {origin}"
        for origin, same in groupby(facts, key=lambda item: item[1])
        if origin
    )
