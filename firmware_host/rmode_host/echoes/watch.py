"""What `--response`, `--save-response` and `--plot` do to a receiver's readings."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Self

from rmode_gateware.frames import ReceiverFrame
from rmode_gateware.plan import if_hz_of
from rmode_host.echoes.first_path import PathFinder
from rmode_host.echoes.profile import delay_profile, save_profile
from rmode_host.echoes.response import CableRun
from rmode_host.echoes.response_file import check_replaceable, read_response, write_response
from rmode_host.errors import InputError
from rmode_host.link import EchoCheck, Reading
from rmode_host.link.kinds import STATION_KINDS

_REDRAW_S = 3
_PICTURES = (".png", ".svg", ".pdf")


class EchoWatch:
    """Checks its files at once, and writes them as its block ends, even by Ctrl-C.

    The readings must come from a reader that was asked for `channels`.
    """

    def __init__(
        self,
        warn: Callable[[str], None],
        *,
        response: Path | None = None,
        save_response: Path | None = None,
        plot: Path | None = None,
    ) -> None:
        for path in filter(None, (save_response, plot)):
            if not os.access(path.parent, os.W_OK):
                raise InputError(f"{path}: its folder does not exist, or cannot be written to")
        if save_response:
            check_replaceable(save_response)
        if plot and (plot.suffix.lower() not in _PICTURES or plot.is_dir()):
            raise InputError(f"{plot}: --plot needs a file that ends in {' or '.join(_PICTURES)}")
        self._warn, self._response, self._save, self._plot = warn, response, save_response, plot
        self._finder = PathFinder(read_response(response)) if response else None
        self._cable = CableRun()
        self._newest: Reading | None = None
        self._drawn_s = -math.inf
        self._missed_one = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind in (None, KeyboardInterrupt):
            if self._plot and not self._newest:
                self._warn(f"{self._plot}: not drawn, since no channel frame came")
            self._draw()
            self._save_response()

    def follow(self, readings: Iterable[Reading]) -> Iterator[Reading]:
        for reading in readings:
            if not isinstance(frame := reading.frame, ReceiverFrame):
                kind = STATION_KINDS[type(frame)]
                raise InputError(f"the board is {kind}, which does not measure its channel")
            if self._save:
                self._cable.add(reading)
            if self._finder:
                self._finder.response.check_if(if_hz_of(frame.settings.if_word), self._response)
                reading = self._finder.check(reading)
                self._tell_of_missing_channel(reading)
            yield reading
            if reading.channel:
                self._newest = reading
                if time.monotonic() - self._drawn_s > _REDRAW_S:
                    self._draw()

    def _tell_of_missing_channel(self, reading: Reading) -> None:
        missing = reading.measurement and reading.measurement.echo_check == EchoCheck.NO_CHANNEL
        if missing and not self._missed_one:
            self._missed_one = True
            self._warn(
                f"second {reading.frame.status.second} has no channel frame, so it is not valid;"
                " if none has, build the board's gateware again"
            )

    def _draw(self) -> None:
        newest = self._newest
        if self._plot and newest and newest.channel and newest.measurement:
            save_profile(delay_profile(newest.channel, newest.measurement.paths), self._plot)
            self._drawn_s = time.monotonic()

    def _save_response(self) -> None:
        if not self._save:
            return
        try:
            response = self._cable.response()
        except InputError as error:
            raise InputError(f"{self._save}: no response saved: {error}") from None
        write_response(self._save, response)
        self._warn(
            f"{self._save}: saved the response of {response.seconds} s, which is as clean as one"
            f" second at {response.cn0_dbhz:.0f} dB-Hz"
        )
