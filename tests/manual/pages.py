"""The shell commands in the manual's blocks of code."""

import re
import shlex
from typing import NamedTuple

from tests.test_docs import PAGES, prose

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
_INDENTED = re.compile(r"(?<=\n\n)(?: {4}.*\n)+")
_IS_SHELL = re.compile(r"(^|[|$]) *(rmode|make|pytest|pip) ", re.M)
_JOINS = {"|", "&&", "&", ";"}


class Stage(NamedTuple):
    words: list[str]
    writes: str | None


def commands_in(text):
    """Each on one line with no comment. A block counts if it says `sh` or calls our programs."""
    blocks = [code for kind, code in _FENCED.findall(text) if kind in ("sh", "bash", "console")]
    others = [code for kind, code in _FENCED.findall(text) if not kind]
    others += _INDENTED.findall(_FENCED.sub("", text))
    for code in [*blocks, *filter(_IS_SHELL.search, others)]:
        joined = re.sub(r"\\\n|(?<=\|)\n", " ", re.sub(r"(^| +)#.*", "", code, flags=re.M))
        # Where there are prompts, the other lines are what was printed.
        lines = re.findall(r"^ *\$ (.*)", joined, re.M) or joined.splitlines()
        yield from (" ".join(line.split()) for line in lines if line.strip())


def manual_commands():
    return {command: page.name for page in PAGES for command in commands_in(page.read_text())}


def mentions():
    """The words of each `rmode ...` in running text, which may be a part of a command."""
    spans = (span for page in PAGES for span in re.findall(r"`(rmode [^`]+)`", prose(page)))
    return sorted({" ".join(span.split()) for span in spans})


def stages_of(command):
    words, writes = [], None
    tokens = iter([*shlex.split(command), ";"])
    for token in tokens:
        if token == ">":
            writes = next(tokens)
        elif token == "<":
            next(tokens)
        elif token not in _JOINS:
            words.append(token)
        elif words:
            yield Stage(words, writes)
            words, writes = [], None
