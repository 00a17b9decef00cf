"""Finds a register in Amaranth's RTLIL, with the other names that synthesis may keep instead."""

import re
from collections import defaultdict

from rmode_host.errors import InputError

__all__ = ["names_of"]

_CONNECTION = re.compile(r"connect \\(\S+) \\(\S+)(?: \[(?:\d+:)?0\])?")


def names_of(register: str, rtlil: str) -> list[str]:
    """The one dotted name that ends with `register`, and then those of the wires joined to it."""
    widths, joined = _wires_of(rtlil)
    names = [name for name in widths if f".{name}".endswith(f".{register}")]
    if len(names) != 1:
        raise InputError(f"the design has {len(names)} signals named {register}, and needs one")
    for name in names:
        names += sorted(
            each for each in joined[name] - {*names} if widths.get(each) == widths[name]
        )
    return names


def _wires_of(rtlil: str) -> tuple[dict[str, int], dict[str, set[str]]]:
    """Each instance has a module of its own, which is named by its path from the top."""
    widths, joined = {}, defaultdict(set)
    outer = inner = ""
    for line in map(str.strip, rtlil.splitlines()):
        match line.split():
            case ["module", name]:
                outer = inner = f"{name}.".partition(".")[2]
            case ["cell", _, name]:
                inner = f"{outer}{name[1:]}."
            case ["end"]:
                inner = outer
            case ["wire", "width", width, *_, name]:
                widths[outer + name[1:]] = int(width)
            case _ if connection := _CONNECTION.fullmatch(line):
                port, wire = inner + connection[1], outer + connection[2]
                joined[port].add(wire)
                joined[wire].add(port)
    return widths, joined
