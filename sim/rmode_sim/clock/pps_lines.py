"""The lines of a PPS record, as counters and the programs that analyse them write it."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import quote
from rmode_host.files.times import parse_time

_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+!)|%|^;(?![\s;\"]*[-+−]?[.,]?\d)).*")
"""Not a spreadsheet's `#N/A` or `#VALUE!`, which stands where a value should."""
_PADDING = " \t\r\n\xa0\udca0\ufeff\x1a\0\"';,"
_NO_HEADING = re.compile(
    r"^(#|[-+−–]?[.,]?\d|[-+]?(nan|inf|n/?a|null)\b)|\d(e-\d+|[.,]0{4}\d+)$", re.IGNORECASE
)
"""A value, a mark for a missing one, or a value with something before it."""
_PLAIN = re.compile(r"[-+]?\d\.\d+(?:[eE][-+]?\d+)?\n")
_MISSING = re.compile(r"[-+]?nan|#?n/?a|null|\+?9[.,]910*e\+?0?37", re.IGNORECASE)
"""The last is SCPI's not-a-number."""
_TIMELAB = re.compile(r"(?:STR|DBL|BLN|[SU](?:32|64)|TIC|EOF)\b")
_TICC = re.compile(r"(\S+?)[\s,;\"]+(?:ch([A-Z])\b.*|TI\(A->B\))")
_INTERVAL = re.compile(
    r"\W*(?:DBL\W+(?:0x\w+\W+)?)?(?:tau_?0?|sampl\w+ (interval|period|rate))\b"
    r"(?: ?\(\w+\))?[\s\":=,;]+([\d.,]+(?:e[-+]?\d+)?)\s*(ms|min)?",
    re.IGNORECASE,
)
_NOT_PHASE = re.compile(
    r"\W*(?:(?:data )?type\W+freq|(?:\w+[\s,;]+)?(?:fractional )?freq\w*(?: data| ?\(.*\))?\W*$"
    r"|period \(seconds|time1 time2)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"(?:(?:phase|error|offset|delay|interval|\bti|\btie|\bte)(?:\W+in)?[\s_(\[/]+|\bunits?\W+)"
    r"(ms|[uµμ]s|ns|ps|(?:milli|micro|nano|pico)seconds)\W*$",
    re.IGNORECASE,
)
_SCALES = {"mil": 1e-3, "ms": 1e-3, "ns": 1e-9, "nan": 1e-9, "ps": 1e-12, "pic": 1e-12}
_STABLE32 = re.compile(r"\W*(?:type\W+phase|header end)", re.IGNORECASE)
_LARGEST_S = 1.001
"""A counter gives a pulse that is early as nearly a second late."""


class Pulse(NamedTuple):
    line: int
    late_s: float
    """NaN if it is missing."""
    time: float | None = None
    """In seconds, or as an MJD."""
    channel: str = ""
    """The TICC's input, for one of its time stamps."""


class PulseReader:
    """Raises InputError for a line that it does not know, as skipping one would shift time."""

    def __init__(self, name: str) -> None:
        self.zero_is_gap = False
        """As it is in Stable32's files."""
        self._name = name
        self._scale = 1.0
        self._columns = 0

    def pulses(self, lines: Iterable[str]) -> Iterator[Pulse]:
        for number, line in enumerate(lines, 1):
            # Nearly every line is a plain number, and needs none of what follows.
            plain = self._columns == 1 and _PLAIN.fullmatch(line)
            if plain and abs(late_s := self._scale * float(line)) <= _LARGEST_S:
                yield Pulse(number, late_s)
                continue
            # A comma may be the start of a number, so only the line's end is cleared of them.
            cell = _COMMENT.sub("", line).rstrip(_PADDING).lstrip(_PADDING.removesuffix(","))
            try:
                if self._is_heading(line.strip(_PADDING), cell):
                    continue
                yield self._pulse(number, cell)
            except ValueError as error:
                shown = quote(cell or line.strip())
                raise InputError(f"{self._name}, line {number}: {shown} {error}") from None

    def _is_heading(self, line: str, cell: str) -> bool:
        if self._columns and cell and not _TIMELAB.match(cell):
            return False
        if match := _INTERVAL.match(line):
            if abs(parse_number(match[2].rstrip(","), None) - 1) > 1e-3 or match[3]:
                raise ValueError("is not one value a second, which the clock needs")
        elif _NOT_PHASE.match(line):
            raise ValueError("is not phase; save the record as phase, in seconds")
        elif _STABLE32.match(line):
            self.zero_is_gap = True
        elif cell and not _TIMELAB.match(cell) and _NO_HEADING.search(cell):
            return False
        elif not self._columns and (unit := _UNIT.search(line)):
            self._scale = _SCALES.get(unit[1].lower()[:3], 1e-6)
        return True

    def _pulse(self, number: int, cell: str) -> Pulse:
        ticc = _TICC.fullmatch(cell)
        if ticc and ticc[2]:
            self._columns = 1
            if not re.fullmatch(r"\d{1,12}[.,]\d{1,15}", ticc[1]):
                raise ValueError("is not a TICC's time stamp")
            # A float would lose the nanoseconds of a count that has run for months.
            time_s = Decimal(ticc[1].replace(",", "."))
            return Pulse(number, float(time_s % 1), float(time_s), ticc[2])
        # A comma is a decimal mark, unless the line has a point for that and no other separator.
        has_commas = ":" in cell or ("." in cell and not re.search(r"\d\"?[;\t]", cell))
        separator = r"[\s;,\"]+" if has_commas else r"[\s;\"]+"
        *time, value = [ticc[1]] if ticc else re.split(separator, cell)
        if _MISSING.fullmatch(value) and not time:
            return Pulse(number, math.nan)
        pulse = Pulse(number, self._late_s(value), _time_of(" ".join(time)) if time else None)
        if self._columns not in (0, len(time) + 1):
            raise ValueError("has not as many columns as the lines before it")
        self._columns = len(time) + 1
        return pulse

    def _late_s(self, text: str) -> float:
        if _MISSING.fullmatch(text):
            return math.nan
        late_s = self._scale * parse_number(text)
        if abs(late_s) > _LARGEST_S:
            raise ValueError("is too large for a PPS's error; a record has its values in seconds")
        return late_s


def _time_of(text: str) -> float:
    if ":" in text:
        return sum(parse_time(text))
    if " " in text:
        raise ValueError("is not a number, nor a time and a number")
    return parse_number(text.replace(",", "."))
