"""Columns that a reader did not ask for, but that change what those it did ask for mean.

Each is used or refused by name: a hemisphere, a datum, a unit, or a value under another name.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.text import quote

_SPELLINGS = {
    "m": "m meter meters metre metres 米",
    "s": "s sec secs second seconds 秒",
    "ns": "ns nsec nanosecond nanoseconds",
    "hz": "hz hertz",
    "deg": "deg degree degrees decimaldegrees dd ddm dms degn dege degreesnorth degreeseast 度",
    "utc": "utc gmt z iso iso8601 unix epoch",
}
_WORDS = {"m": "metres", "s": "seconds", "ns": "nanoseconds", "hz": "hertz"}
_OTHER_UNITS = (
    "km cm mm ft feet foot yd nm nmi mi miles kilometers kilometres ms msec us μs usec ps min h"
    " khz mhz ppm ppb mps kn rad radians gon cycles chips samples m2 ns2"
)
_UNITS = {word: word for word in _OTHER_UNITS.split()} | {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}
_SIGMA = "sigma|std|stdev|stddev|std_dev|sd|standard_deviation"
_LIKE_SIGMA = "uncertainty|accuracy|precision|variance|var|weight"
_OF = "(?:pseudo_?range|range|pr|delay|toa|asf|correction)"
_AXES = {"lat": ("N", "S"), "lon": ("E", "W")}
_SIDES = {"north": "N", "south": "S", "east": "E", "west": "W"} | {
    **{letter.lower(): letter for letter in "NSEW"},
    **dict(zip(["北纬", "南纬", "东经", "西经", *"北南东西"], "NSEW" * 2, strict=True)),
}
_AXIS = {"lat": "lat(?:itude)?", "lon": "(?:lon|lng|long(?:itude)?)"}
_SIDE = "(?:hem|hemi|hemis|hemisphere|dir|direction|ref|side|sign|card|cardinal|ind|indicator|h)"
_WGS_84 = re.compile(r"|wgs(19)?84.*|w84|(epsg)?(4326|4979)|(itrf|etrs|cgcs)\d*")
_TIME_PICTURE = re.compile(r"(?:y+|m+|d+|h+|s+|f+|t|z|utc|date|time|text)*")


class Meanings:
    """For one header. Its methods raise ValueError with a sentence that names the column."""

    def __init__(self, names: Sequence[str], wanted: Sequence[str]) -> None:
        self.names = list(names)
        """With the wanted name for any that only spells it another way."""
        for column in wanted:
            if column not in self.names and _unit_of(column) not in (None, "deg", "utc"):
                self._find_under_another_name(column, wanted)
        self._wanted = {name: self.names.index(name) for name in wanted if name in self.names}
        self._units = {name: unit for name in self._wanted if (unit := _unit_of(name))}
        others = {at: name for at, name in enumerate(self.names) if name not in wanted}
        axes = [axis for axis in _AXES if axis in self._wanted]
        for axis in axes:
            for name in others.values():
                if re.fullmatch(rf"{_AXIS[axis]}_?(min|minutes?|sec|seconds?)", name):
                    raise ValueError(f"column {name} is not read; put the whole angle under {axis}")
        self._sides = [(axis, at) for axis in axes for at in others if _is_side(others[at], axis)]
        self._beside = [
            [(axis, self._wanted[axis] + step) for axis in axes]
            for step in (1, -1)
            if len(axes) == 2 and all(self._wanted[axis] + step in others for axis in axes)
        ]
        self._datums = [at for at in others if axes and re.search("datum|crs|epsg", others[at])]
        self._unit_columns = [*self._columns_of_units(others)]

    def is_row_of_units(self, cells: Sequence[str]) -> bool:
        """Whether this row, the first under a header, gives units. They must be the names'."""
        given = {name: cells[self._wanted[name]] for name in self._units}
        numbers = [cell for name, cell in given.items() if name != "utc"]
        if any(map(str.isdigit, "".join(numbers))) or re.search(
            r"\d\d:|\d{5}", given.get("utc", "")
        ):
            return False
        if not any(_word(cell) in _UNITS for cell in given.values()):
            return False
        for name, cell in given.items():
            if not (name == "utc" and _TIME_PICTURE.fullmatch(_word(cell))):
                self._check_unit(f"the row of units gives {quote(cell)}", cell, [name])
        return True

    def apply(self, cells: list[str]) -> None:
        """Check one row, and write each hemisphere into its angle."""
        for at, columns in self._unit_columns:
            # A bare `unit` may be a receiver's name.
            if len(columns) == 1 or _word(cells[at]) in _UNITS:
                self._check_unit(
                    f"column {self.names[at]} says {quote(cells[at])}", cells[at], columns
                )
        for at in self._datums:
            if not _WGS_84.fullmatch(_word(cells[at])):
                cause = "give places in WGS 84"
                raise ValueError(f"column {self.names[at]} says {quote(cells[at])}; {cause}")
        sides = self._sides
        for pair in self._beside:
            if all(_SIDES.get(cells[at].lower()) in _AXES[axis] for axis, at in pair):
                sides = [*sides, *pair]
        for axis, at in sides:
            self._add_side(cells, axis, at)

    def _find_under_another_name(self, column: str, wanted: Sequence[str]) -> None:
        stem, _, unit = column.rpartition("_")
        same = like = stem
        if stem == "sigma":
            same, like = (
                rf"(?:{_OF}_)?(?:{words})(?:_{_OF})?"
                for words in (_SIGMA, f"{_SIGMA}|{_LIKE_SIGMA}")
            )
        for at, name in enumerate(self.names):
            if name in wanted or not (match := re.fullmatch(rf"({like})(?:_(?:in_)?(\w+))?", name)):
                continue
            theirs = _UNITS.get(_word(match[2] or ""))
            if theirs == unit and re.fullmatch(same, match[1]):
                self.names[at] = column
                return
            # `asf_ns` is no other name of `asf_m` to a reader that takes both and has one.
            has_twin = any(each.startswith(f"{stem}_") for each in wanted if each in self.names)
            if (theirs or not match[2]) and not has_twin:
                raise ValueError(
                    f"column {name} is not read; give {_WORDS[unit]} in a column named {column}"
                )

    def _columns_of_units(self, others: dict[int, str]) -> Iterator[tuple[int, list[str]]]:
        """Each column of units, with the columns that it may speak of."""
        for at, name in others.items():
            if not (match := re.fullmatch(r"(?:(\w+?)_?)??(?:units?|uom)(?:_(\w+))?", name)):
                continue
            stem = match[1] or match[2]
            if columns := [each for each in self._units if not stem or stem in each]:
                yield at, columns

    def _check_unit(self, what: str, cell: str, columns: Sequence[str]) -> None:
        if _word(cell) not in ("", "na") and all(
            _UNITS.get(_word(cell)) != self._units[column] for column in columns
        ):
            column = next((each for each in columns if "_" in each), columns[0])
            raise ValueError(f"{what}, but {column} must be in {self._units[column]}")

    def _add_side(self, cells: list[str], axis: str, at: int) -> None:
        text, angle = cells[at].lower(), cells[self._wanted[axis]]
        if not (text.strip("-") and angle):
            return
        words = re.findall(r"north|south|east|west|[北南东西][纬经]?|\w", text)
        letters = [_SIDES.get(word) for word in words]
        if not letters or None in letters or len(set(letters) & set(_AXES[axis])) > 1:
            # RTKLIB's `ns` counts satellites.
            if self.names[at] == "ns" and text.isdigit():
                return
            sides = " or ".join(_AXES[axis])
            raise ValueError(f"column {self.names[at]} says {quote(cells[at])}, not {sides}")
        try:
            degrees = (parse_latitude if axis == "lat" else parse_longitude)(angle)
        except ValueError:
            return  # The row's reader says what is wrong with it.
        ahead, behind = _AXES[axis]
        is_ahead = re.search(rf"{ahead}(?![-+]\d)", angle.upper()) and degrees > 0
        if (behind in letters and is_ahead) or (ahead in letters and degrees < 0):
            raise ValueError(f"column {self.names[at]} contradicts {axis} {quote(angle)}")
        if behind in letters:
            cells[self._wanted[axis]] = f"{-abs(degrees):.12f}"


def _is_side(name: str, axis: str) -> bool:
    one, other = (letter.lower() for letter in _AXES[axis])
    both = rf"{one}(?:orth|ast)?_?(?:or_)?{other}(?:outh|est)?"
    return bool(
        re.fullmatch(
            rf"(?:{_AXIS[axis]}_?)?{both}(?:_{_SIDE})?|{_AXIS[axis]}_?{_SIDE}|{_SIDE}_{_AXIS[axis]}"
            r"|hem|hemi|hemispheres?(?:_?\d)?",
            name,
        )
    )


def _unit_of(column: str) -> str | None:
    if column in _AXES:
        return "deg"
    unit = column.rpartition("_")[2]
    return unit if unit in _SPELLINGS else None


def _word(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell.replace("°", "deg")).lower()
    return "".join(filter(str.isalnum, text.replace("/s", "ps")))
