"""`rmode listen`."""

import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.broadcast import AivdmReader, Kind, Listener, Received, ReplayMarks
from rmode_host.broadcast.listener import DEFAULT_MAX_AGE_S
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI
from rmode_host.broadcast.settings import AIS_BAUD
from rmode_host.cli.broadcast import options as shared
from rmode_host.cli.broadcast import senders
from rmode_host.cli.options import DateOrderOption, number
from rmode_host.cli.output import Column, FormatOption, Row, RowWriter, warn
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.files.growing import is_stream
from rmode_host.files.text import display_name, open_text
from rmode_host.link import Port
from rmode_host.nmea.logs import MAX_LINE_CHARACTERS, split_lines
from rmode_host.nmea.rollover import Rollover
from rmode_host.utc import format_utc

_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("station", width=12, text=True),
    Column("correction_m", decimals=4),
    Column("asf_m", decimals=4, width=9),
    Column("sigma_m", decimals=3, width=10),
    Column("distance_m", decimals=3),
    Column("kind", width=7, text=True),
    Column("source", width=10, text=True),
    Column("remote", width=9, text=True),
    Column("latency_s", decimals=1),
)
_DROPPED = {
    "damaged": "damaged sentences",
    "long": f"lines of over {MAX_LINE_CHARACTERS} characters",
    "bad_stamp": "stamps that could not be read or trusted",
    "lone": "lone fragments",
    "untrusted": "untrusted messages",
    "untimed": "messages with no time",
    "other_version": "messages of another version",
    "malformed": "malformed messages",
    "unsigned": "messages with no good signature",
    "bad_signature": "signatures that fit no message",
    "replayed": "messages that were heard before",
    "stale": "stale corrections",
    "future": "corrections from the future",
    "repeated": "repeated corrections",
    "second_monitor": "corrections from a second monitor",
}


class Clock(StrEnum):
    COMPUTER = "computer"
    LOG = "log"


def listen(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="AIVDM from a file, - for a pipe, a serial port or a URL."
        ),
    ],
    trust: senders.TrustOption = None,
    stations: shared.StationOption = None,
    dac: shared.DacOption = DEFAULT_DAC,
    fi: shared.FiOption = DEFAULT_FI,
    max_age_s: Annotated[
        float, number(1, 600, "A correction that arrives older is stale.")
    ] = DEFAULT_MAX_AGE_S,
    clock: Annotated[
        Clock | None,
        typer.Option(
            help="What tells the time of arrival.",
            show_default="log for a saved file, else computer",
        ),
    ] = None,
    baud: shared.BaudOption = AIS_BAUD,
    date_order: DateOrderOption = None,
    output_format: FormatOption = None,
    key_files: senders.KeyOption = None,
    marks_file: senders.MarksOption = None,
) -> None:
    """Take corrections for `rmode fix` from a ship's AIS receiver."""
    names = shared.station_names(stations)
    trusted, keys = senders.read_senders(trust or [], key_files or [])
    name, advance = display_name(source), counter("lines read")
    reader = AivdmReader(date_order, Rollover(lambda text: warn(f"{name}: {text}"), keep_date=None))
    with _pieces_of(source, baud) as (pieces, live):
        clock = clock or (Clock.COMPUTER if live else Clock.LOG)
        marks = ReplayMarks(marks_file or (senders.default_marks() if live and keys else None))
        listener = Listener(trusted, dac=dac, fi=fi, max_age_s=max_age_s, keys=keys, marks=marks)
        writer = RowWriter(_COLUMNS, output_format, live=live)
        advised: set[str] = set()
        try:
            for line in split_lines(pieces):
                if not live:
                    advance(1)
                for heard in reader.read(line, time.time() if clock == Clock.COMPUTER else None):
                    for received in listener.hear(*heard):
                        writer.write(_row(received, names))
                    for cause in sorted(listener.counts.keys() - advised):
                        advised.add(cause)
                        if advice := _advice(cause, listener, reader, clock):
                            warn(f"{name}: {advice}")
                if marks.fault and marks.fault not in advised:
                    advised.add(marks.fault)
                    warn(marks.fault)
        except KeyboardInterrupt:
            listener.finish()
            warn(f"{name}: {_account(reader.counts + listener.counts)}")
            raise
    reader.finish()
    listener.finish()
    counts = reader.counts + listener.counts
    if not counts["messages"]:
        raise InputError(f"{name}: holds no whole AIVDM message; {_account(counts)}")
    warn(f"{name}: {_account(counts)}")
    if counts["untimed"] and not counts["accepted"]:
        raise typer.Exit(2)


@contextmanager
def _pieces_of(source: str, baud: int) -> Iterator[tuple[Iterable[str], bool]]:
    """The text as it comes, and whether it is live."""
    if "://" in source or re.fullmatch(r"COM\d+", source) or Path(source).is_char_device():
        with closing(Port(source, baud, warn)) as port:
            yield (arrival.data.decode("latin-1") for arrival in iter(port.read, None)), True
    else:
        with open_text(source) as text:
            yield iter(lambda: text.readline(1 << 16), ""), is_stream(source)


def _row(received: Received, names: dict[int, str]) -> Row:
    correction = received.correction
    return {
        "utc": format_utc(correction.utc),
        "station": names.get(correction.station, str(correction.station)),
        "asf_m" if correction.kind == Kind.ASF else "correction_m": correction.delay_m,
        "sigma_m": correction.sigma_m,
        "distance_m": correction.distance_m,
        "kind": correction.kind.value,
        "source": correction.source.value,
        "remote": f"{received.mmsi:09}",
        "latency_s": received.utc_s - correction.utc,
    }


def _advice(cause: str, listener: Listener, reader: AivdmReader, clock: Clock) -> str | None:
    """For the first time that something is dropped for this cause."""
    if cause == "untrusted":
        return f"ignoring MMSI {listener.last_untrusted:09}, which is not trusted"
    if cause == "untimed":
        return reader.time_fault or (
            "a correction has no time of arrival, so its age is unknown; a log needs tag blocks,"
            " time prefixes, RMC or ZDA"
        )
    if cause == "unsigned":
        return f"dropping {_DROPPED[cause]}: forged, half heard, or not signed with this --key"
    if cause == "replayed":
        return f"dropping {_DROPPED[cause]}: replays, or copies from the other channel"
    if cause in ("stale", "future"):
        check = "the log's times are UTC"
        if clock == Clock.COMPUTER:
            check = "this computer's clock is right, or give --clock log for a saved log"
        return f"dropping {_DROPPED[cause]}; check that {check}"
    return f"dropping {_DROPPED[cause]}" if cause in ("other_version", "second_monitor") else None


def _account(counts: Counter[str]) -> str:
    dropped = ", ".join(f"{counts[key]} {what}" for key, what in _DROPPED.items() if counts[key])
    taken = f"{counts['messages']} messages, {counts['accepted']} corrections"
    return f"{taken}; dropped {dropped}" if dropped else taken
