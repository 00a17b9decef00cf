"""A saved log's times as the user gives them, and what is said of frames that have none."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, quote
from rmode_host.files.times import parse_utc_second
from rmode_host.link.gnss_log import first_pulse
from rmode_host.link.labels import CountLabeller, Label, UtcSource
from rmode_host.link.live import Item
from rmode_host.link.readings import Reading
from rmode_host.nmea.gnss import NmeaParser, read_nmea
from rmode_host.nmea.rollover import Rollover
from rmode_host.utc import YEAR_2200


def is_file(name: str) -> bool:
    return Path(name).is_file() or Path(name).is_fifo()


def given_start(
    start: str | None,
    second: int | None,
    gnss: str | None,
    keep_date: bool,
    warn: Callable[[str], None],
) -> CountLabeller | None:
    if start is not None and gnss:
        raise InputError("give a saved log its times with --start or with --gnss, not both")
    if gnss:
        return CountLabeller(_first_pulse(gnss, keep_date, warn).later(-1))
    if start is None:
        return None
    try:
        utc = parse_utc_second(start)
    except ValueError:
        utc = -1
    if not 0 <= utc < YEAR_2200:
        raise InputError(f"--start {quote(start)} is not a whole second like 2026-03-18T13:28:19Z")
    return CountLabeller(Label(utc, UtcSource.GIVEN), second)


def _first_pulse(nmea_log: str, keep_date: bool, warn: Callable[[str], None]) -> Label:
    def tell(message: str) -> None:
        warn(f"{nmea_log}: {message}")

    if not is_file(nmea_log):
        raise InputError(f"{nmea_log}: not a file; a saved log needs the NMEA saved with it")
    parser = NmeaParser()
    label = first_pulse(read_nmea(nmea_log, parser), Rollover(tell, keep_date=keep_date), tell)
    if parser.left_out.total():
        tell(f"sentences left out: {parser.left_out}")
    if label:
        return label
    raise InputError(f"{nmea_log}: no RMC or ZDA sentence with a fix names a whole second")


def checked_replay(
    path: str, items: Iterable[Item], start: CountLabeller | None, tell: Callable[[str], None]
) -> Iterator[Item]:
    count = unlabelled = 0
    item = None
    for item in items:
        if isinstance(item, Reading):
            count += 1
            unlabelled += item.label is None
        yield item
    if item is None:
        raise InputError(f"{display_name(path)}: no readable frame; is it a board's byte log?")
    if unlabelled:
        why = "the log holds no times for them; see --start"
        if unlabelled < count:
            why = "no GNSS time reaches them, as when the PPS was not aligned"
        if start:
            why = "they follow a reset" if start.ended else "they come before --start-second"
        tell(f"{unlabelled} of {count} frames have no utc: {why}")
