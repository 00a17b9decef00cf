"""Reads a weather file of any kind that we know."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from zoneinfo import ZoneInfo

from rmode_host.errors import InputError
from rmode_host.files.table import MAX_TITLE_LINES
from rmode_host.files.text import display_name, lines_of, open_text, quote
from rmode_host.files.times import DateOrder
from rmode_host.nmea.framing import frames_in
from rmode_host.nmea.logs import LogReader
from rmode_host.nmea.rollover import Rollover
from rmode_host.weather.ndbc import is_ndbc_header, ndbc_as_table
from rmode_host.weather.nmea import NmeaWeather
from rmode_host.weather.observation import Weather, latest_weather
from rmode_host.weather.sentences import SENTENCES
from rmode_host.weather.tables import TableOptions, weather_of_table

MAX_OBSERVATIONS = 2_000_000


def read_weather(
    path: str | Path,
    *,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    heading_deg: float | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    keep_date: bool | None = False,
    warn: Callable[[str], None] = lambda message: None,
    advance: Callable[[int], None] = lambda observations: None,
) -> list[Weather]:
    """The observations in NDBC text, a table or an NMEA log: oldest first, one to a second.

    `units` and `columns` say what a table's header does not, as in `{"air": "F"}`, and `timezone`
    is that of its local times. `heading_deg` is as for `NmeaWeather`, and `keep_date` takes an
    old date in RMC or ZDA as true, not as a week rollover. Raises InputError for a file that cannot
    be read without a guess, or that holds no weather.
    """
    file = display_name(path)
    options = TableOptions(units or {}, columns or {}, _zone_named(timezone), date_order)
    by_second: dict[int, Weather] = {}
    with open_text(path, encoding) as text:
        rest = lines_of(text, file)
        head = list(islice(rest, MAX_TITLE_LINES))
        lines = chain(head, rest)
        if any(map(is_ndbc_header, head)):
            found = weather_of_table(ndbc_as_table(lines, file), file, TableOptions(), warn)
        elif any(map(_has_nmea, head)):
            rollover = Rollover(lambda message: warn(f"{file}: {message}"), keep_date=keep_date)
            log = LogReader(date_order, options.zone, rollover, lenient=True)
            found = _weather_of_log(lines, file, log, NmeaWeather(heading_deg), warn)
        else:
            found = weather_of_table(lines, file, options, warn)
        for count, weather in enumerate(found):
            if count == MAX_OBSERVATIONS:
                raise InputError(f"{file}: past the limit of {MAX_OBSERVATIONS:,} observations")
            if earlier := by_second.get(weather.utc):
                weather = latest_weather([earlier, weather], weather.utc) or weather
            by_second[weather.utc] = weather
            advance(1)
    if not by_second:
        raise InputError(f"{file}: holds no weather")
    return [by_second[utc] for utc in sorted(by_second)]


def _zone_named(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"no time zone is named {quote(name or '')}; write UTC, or one like Asia/Shanghai"
        ) from None


def _has_nmea(line: str) -> bool:
    return any(frame.ended or frame.sentence.kind in SENTENCES for frame in frames_in(line))


def _weather_of_log(
    lines: Iterator[str],
    file: str,
    log: LogReader,
    decoder: NmeaWeather,
    warn: Callable[[str], None],
) -> Iterator[Weather]:
    for line in lines:
        utc_s = log.read(line).utc_s
        if utc_s is None:
            yield from decoder.forget_time()
        if not line.startswith("#"):
            data = line.encode("ascii", "replace")
            yield from decoder.feed(data, None if utc_s is None else int(utc_s))
    yield from decoder.flush()
    if decoder.undated_sentences and not decoder.observations:
        cause = log.first_fault or "that takes RMC, ZDA or a time stamp"
        raise InputError(f"{file}: its weather has no time: {cause}")
    if log.doubtful_stamps:
        warn(f"{file}: lines dated by a tag block with a wrong checksum: {log.doubtful_stamps}")
    if log.bad_stamps:
        warn(f"{file}: stamps that gave no time: {log.bad_stamps}; {log.first_fault}")
    for problem in decoder.problems():
        warn(f"{file}: {problem}")
