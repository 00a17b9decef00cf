"""Stations' ranging sequences, from files or by default."""

import re
from collections.abc import Sequence
from pathlib import Path

from rmode_gateware.vdes_plan import SEQUENCE_BITS, default_sequence
from rmode_host.errors import InputError
from rmode_host.files.text import display_name, home_path, lines_of, open_text, quote

Bits = tuple[int, ...]
"""A ranging sequence: `SEQUENCE_BITS` zeros and ones, in the order sent."""

DEFAULT_STATIONS = tuple("12345678")
MAX_STATIONS = 64
_MOST_LINES = 4 * SEQUENCE_BITS
_PADDING = re.compile(r"#.*|[\s,;\"\0\x1a]")


def read_sequence(path: str | Path) -> Bits:
    """Zeros and ones. Spaces, commas and line ends may part them, and # begins a comment."""
    name, digits = display_name(path), ""
    with open_text(path) as text:
        for number, line in enumerate(lines_of(text, name), 1):
            digits += (found := _PADDING.sub("", line))
            if stray := re.search("[^01]", found):
                raise InputError(f"{name}, line {number}: {quote(stray[0])} is not 0 or 1")
            if len(digits) > SEQUENCE_BITS or number > _MOST_LINES:
                raise InputError(f"{name}: longer than a ranging sequence's {SEQUENCE_BITS} bits")
    if len(digits) < SEQUENCE_BITS:
        raise InputError(f"{name}: holds {len(digits)} bits; a sequence has {SEQUENCE_BITS}")
    return tuple(map(int, digits))


def station_sequences(settings: Sequence[str]) -> dict[str, Bits]:
    """By name. A setting is NAME=FILE, or NAME alone for that station's default sequence.

    With no setting, the stations are `DEFAULT_STATIONS`.
    """
    if len(settings) > MAX_STATIONS:
        raise InputError(f"--sequence is given more than the limit of {MAX_STATIONS} times")
    sequences: dict[str, Bits] = {}
    for setting in settings or DEFAULT_STATIONS:
        name, has_file, file = setting.partition("=")
        name = name.strip()
        if not (name and name.isprintable()) or (has_file and not file):
            raise InputError(f"--sequence {quote(setting)} is not NAME=FILE or NAME")
        if not has_file and Path(name).is_file():
            raise InputError(f"--sequence {quote(setting)} is a file; name its station: NAME=FILE")
        if name in sequences:
            raise InputError(f"--sequence names {quote(name)} twice")
        bits = read_sequence(home_path(file)) if file else default_sequence(name)
        for other, its_bits in sequences.items():
            if bits == its_bits:
                raise InputError(f"{quote(other)} and {quote(name)} have the same sequence")
        sequences[name] = bits
    return sequences
