"""The options that overrule what a recording says of itself."""

from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import quote
from rmode_host.files.times import parse_time

_MULTIPLES = {"k": 3, "K": 3, "M": 6}
_YEAR_2200 = 7_258_118_400


def parse_hertz(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    power = _MULTIPLES.get(text[-1:])
    try:
        return parse_number(f"{text[:-1]}e{power}" if power else text)
    except ValueError as error:
        raise InputError(f"{option} {quote(text)} {error}") from None


def parse_start(text: str | None) -> tuple[int, float] | None:
    if text is None:
        return None
    try:
        utc, fraction = parse_time(text)
    except ValueError:
        utc, fraction = -1, 0.0
    if not 0 <= utc < _YEAR_2200:
        raise InputError(f"--start {quote(text)} is not a time like 2026-03-18T13:28:19.25Z")
    return utc, fraction
