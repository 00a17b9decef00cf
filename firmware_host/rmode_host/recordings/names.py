"""What receivers' programs put in a recording's name."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

_MULTIPLES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_LEAST_PLAIN_TUNING_HZ = 70e6
"""Any lower figure in a name of the user's own could be a rate or a bandwidth."""

_DATE = r"(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)"
_TIME = r"(?P<hour>\d\d)[-_]?(?P<minute>\d\d)[-_]?(?P<second>\d\d)"
_NUMBER = r"(?<![\d.])(?P<tuning>\d{1,12}(?:[.,]\d{1,9})?)"
_HERTZ = _NUMBER + r" ?(?P<multiple>[kmg]?)hz"
_PROGRAMS = {
    "gqrx": rf"gqrx_{_DATE}_{_TIME}_{_NUMBER}(?:_(?P<rate>\d{{1,9}})_(?P<format>fc))?",
    "SatDump": rf"{_DATE}_{_TIME}(?:-\d+)?_(?P<rate>\d{{1,9}})sps_{_HERTZ}",
    "SDR#, HDSDR, SDRuno, SDRconnect": rf"{_DATE}_{_TIME}z?_{_HERTZ}",
    "SDR++": rf"{_HERTZ}_{_TIME}_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{{4}})",
    "SDR Console": rf"\d\d-\w{{3}}-\d{{4}} \d{{6}}\.\d+ {_HERTZ}",
    "SDR#, in a folder for each day": rf"^\d\d-\d\d-\d\d_{_HERTZ}",
    "KiwiSDR": rf"{_DATE}t{_TIME}z_{_NUMBER}(?:_.*)?_iq\b",
    "rtl_433": rf"_{_NUMBER}(?P<multiple>m)_(?P<rate>\d{{1,6}})(?P<rate_multiple>k)\.c",
}


class Named(NamedTuple):
    center_hz: float | None = None
    rate_hz: float | None = None
    sample_format: str | None = None
    """Of raw samples, as a suffix would give it."""
    rough_utc: int | None = None


def parse_name(name: str) -> Named:
    """`name` has no folder. A figure counts only where it cannot mean anything else."""
    name = name.lower()
    suffix = name.rpartition(".")[2] if "." in name else None
    for pattern in _PROGRAMS.values():
        if match := re.search(pattern, name):
            fields = match.groupdict()
            rate_hz = _hertz(fields.get("rate"), fields.get("rate_multiple"))
            if fields.get("format"):
                suffix = "cf32"
            elif "sps_" in match[0] and suffix in ("u8", "s8", "s16", "f32"):
                suffix = f"c{suffix}"  # SatDump's older suffixes are IQ too.
            center_hz = _hertz(fields["tuning"], fields.get("multiple"))
            return Named(center_hz, rate_hz, suffix, _utc_in(match))
    figures = {_hertz(*each.groups()) or 0 for each in re.finditer(_HERTZ, name)}
    tunings_hz = [hertz for hertz in figures if hertz >= _LEAST_PLAIN_TUNING_HZ]
    rough_utc = _utc_in(re.search(rf"(?<!\d){_DATE}[t_]{_TIME}", name))
    return Named(tunings_hz[0] if len(tunings_hz) == 1 else None, None, suffix, rough_utc)


def utc_of(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int | None:
    """None for what is no time that a recording could have."""
    try:
        utc = int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None
    return utc if 1970 <= year < 2200 else None


def _hertz(number: str | None, multiple: str | None) -> float | None:
    if number is None:
        return None
    return round(float(number.replace(",", ".")) * _MULTIPLES[multiple or ""], 3) or None


def _utc_in(match: re.Match[str] | None) -> int | None:
    if match is None or "year" not in match.groupdict():
        return None
    return utc_of(*map(int, match.group("year", "month", "day", "hour", "minute", "second")))
