"""What the doctor says of one step."""

from dataclasses import dataclass
from enum import StrEnum


class Result(StrEnum):
    PASS = "pass"
    WARN = "warn"
    """The board works, but could do better."""
    WAIT = "wait"
    """It may yet pass by itself."""
    FAIL = "fail"
    SKIP = "skip"
    """It could not be judged."""


Verdict = tuple[Result, str, str]
"""The fields of a `Check` after its name."""


@dataclass(frozen=True)
class Check:
    name: str
    result: Result
    found: str
    advice: str
    """What to do; empty if it passed."""


def passed(found: str) -> Verdict:
    return Result.PASS, found, ""


def warned(found: str, advice: str) -> Verdict:
    return Result.WARN, found, advice


def waiting(found: str, advice: str) -> Verdict:
    return Result.WAIT, found, advice


def failed(found: str, advice: str) -> Verdict:
    return Result.FAIL, found, advice


def skipped(found: str, advice: str = "") -> Verdict:
    return Result.SKIP, found, advice
