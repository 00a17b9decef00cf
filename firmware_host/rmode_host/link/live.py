"""Listens to a live board, and says when it falls silent."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from rmode_host.errors import InputError
from rmode_host.link.board_port import USUAL_BAUDS_TEXT
from rmode_host.link.gnss_port import listen_to_gnss
from rmode_host.link.kinds import AisRecord, BurstStationFrame
from rmode_host.link.port import Port
from rmode_host.link.readings import LiveReader, Reading
from rmode_host.link.sentences import SeparateSentences
from rmode_host.link.supervisor import reference_trouble
from rmode_host.nmea.rollover import Rollover

Item = Reading | AisRecord | None
"""None says that no burst has come for a while."""

_GNSS_WAIT_S = 2.5
_SILENCE_WARNING_S = 10
_IDLE_S = 0.25


@contextmanager
def separate_gnss(
    name: str, baud: int, keep_date: bool, warn: Callable[[str], None]
) -> Iterator[SeparateSentences]:
    heard = Event()
    rollover = Rollover(lambda message: warn(f"{name}: {message}"), keep_date=keep_date)
    sentences = SeparateSentences(rollover, heard.set)
    with listen_to_gnss(name, baud, sentences.feed, warn):
        if not heard.wait(_GNSS_WAIT_S):
            warn(
                f"{name}: no time from RMC or ZDA yet, so using the computer's clock until there"
                " is; check --gnss-baud and the fix"
            )
        yield sentences


def listen(
    port: Port, reader: LiveReader, timeout_s: float | None, tell: Callable[[str], None]
) -> Iterator[Item]:
    heard_s, stray_bytes, warned = time.monotonic(), 0, False
    busy_s = heard_s
    try:
        while True:
            arrival, frames = port.read(), reader.frames
            items = reader.feed_whole(arrival)
            if any(not isinstance(item, Reading | BurstStationFrame) for item in items):
                busy_s = arrival.monotonic_s
            yield from items
            if arrival.monotonic_s > busy_s + _IDLE_S:
                yield None
            stray_bytes += len(arrival.data)
            if items or reader.frames > frames:
                heard_s, stray_bytes, warned = time.monotonic(), 0, False
                continue
            silent_s = time.monotonic() - heard_s
            if timeout_s is not None and silent_s > timeout_s:
                raise InputError(f"{port.name}: {_silence(timeout_s, stray_bytes, reader)}")
            if silent_s > _SILENCE_WARNING_S and not warned:
                yield from reader.flush()
                tell(_silence(_SILENCE_WARNING_S, stray_bytes, reader))
                warned = True
    except (InputError, KeyboardInterrupt):
        yield from reader.flush()
        raise


def _silence(seconds: float, stray_bytes: int, reader: LiveReader) -> str:
    if reader.held_by:
        return f"the station has not run for {seconds:g} s: {reference_trouble(reader.held_by)}"
    if stray_bytes:
        advice = f"check --baud, or leave it out to try {USUAL_BAUDS_TEXT}"
        return f"no frame for {seconds:g} s, only {stray_bytes} other bytes; {advice}"
    return f"no frame for {seconds:g} s; check the cable and the board's 10 MHz reference"
