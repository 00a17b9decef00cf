"""Reads a receiver's log of delays, as `rmode stream` writes it."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rmode_gateware.clock_plan import ClockState
from rmode_gateware.selftest_plan import SELF_TEST_LABEL
from rmode_host.asf import CODE_PERIOD_NS, Delay, DelaySeries, Retraction
from rmode_host.errors import InputError
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import TableRow, read_table
from rmode_host.files.text import display_name
from rmode_host.files.times import DateOrder, is_leap_second
from rmode_host.link import EchoCheck
from rmode_host.utc import format_utc

__all__ = ["MAX_ROWS", "read_delay_log"]

MAX_ROWS = 3_000_000
_OPTIONAL = (
    "valid",
    "sigma_ns",
    "clock_state",
    "clock_sigma_ns",
    "utc_source",
    "mislabelled_s",
    "echo_check",
    "set_delay_ns",
    "own_turn",
    "noise_ns",
)
_CHECKED = (EchoCheck.CLEAR, EchoCheck.ECHO, EchoCheck.TONE)
_STATES = {state.label: state for state in ClockState}


def read_delay_log(
    path: str | Path,
    *,
    date_order: DateOrder | None = None,
    warn: Callable[[str], None] = lambda message: None,
    any_clock: bool = False,
) -> DelaySeries:
    """The usable delays in a table with `utc` and `delay_ns`. `warn` hears what was left out.

    A clock must be disciplined, unless `any_clock`, which two-way measurement allows. That
    averages its seconds, so it takes a log's `noise_ns` for the sigma.
    """
    return series_of(delay_rows(path, date_order), display_name(path), warn, any_clock=any_clock)


def delay_rows(path: str | Path, date_order: DateOrder | None) -> Iterator[TableRow]:
    rows = read_table(path, ["utc", "delay_ns"], _OPTIONAL, date_order=date_order)
    for count, row in enumerate(rows):
        if count == MAX_ROWS:
            raise InputError(f"{row.file}: more than the limit of {MAX_ROWS} rows; split it")
        yield row


def series_of(
    rows: Iterable[TableRow], name: str, warn: Callable[[str], None], *, any_clock: bool = False
) -> DelaySeries:
    left_out, unchecked = LeftOut(), 0
    own_turn: float | None = None

    def delays() -> Iterator[Delay | Retraction]:
        nonlocal unchecked, own_turn
        dated: TableRow | None = None
        for row in rows:
            wrong_s = None if row.cut_short else row.number("mislabelled_s")
            if wrong_s and dated and (last_utc := dated.utc_second("utc")) is not None:
                yield Retraction(last_utc + 1 - int(wrong_s), last_utc)
            if row.cells.get("utc") and not is_leap_second(row.cells["utc"]):
                dated = row
            delay = _delay_of(row, any_clock)
            if isinstance(delay, Delay):
                unchecked += row.cells.get("echo_check", "").lower() not in _CHECKED
                own_turn = row.number("own_turn") if own_turn is None else own_turn
                yield delay
            else:
                left_out[delay] += 1

    series = DelaySeries(delays())
    series.unchecked = unchecked
    series.own_turn = None if own_turn is None else int(own_turn)
    left_out["whose utc GNSS later showed to be wrong"] = series.retracted
    summary = str(left_out)
    if len(series.conflicts):
        warn(
            f"{name}: left out {len(series.conflicts)} s that have two different delays,"
            f" the first at {format_utc(int(series.conflicts[0]))}"
        )
    if not len(series):
        raise InputError(f"{name}: no usable delay" + (f" (rows: {summary})" if summary else ""))
    if summary:
        warn(f"{name}: rows left out: {summary}")
    return series


def _delay_of(row: TableRow, any_clock: bool) -> Delay | str:
    """The row's delay, or why it has none."""
    if row.cells.get("set_delay_ns") or row.cells.get("clock_state", "").lower() == SELF_TEST_LABEL:
        return "from a self-test"
    if row.cut_short:
        return "cut short"
    if row.is_invalid:
        return "not valid"
    if not any_clock and (fault := _clock_fault(row)):
        return fault
    if row.cells.get("utc_source", "").lower() == "gnss_unsure":
        return "with an unsure utc"
    if is_leap_second(row.cells["utc"]):
        return "in a leap second"
    utc, delay_ns = row.utc_second("utc"), row.number("delay_ns")
    if delay_ns is None:
        return "with no delay"
    if utc is None:
        return "with no utc"
    if abs(delay_ns) > CODE_PERIOD_NS:
        raise row.error("delay_ns", f"is longer than the code, which lasts {CODE_PERIOD_NS} ns")
    clock_sigma_ns = _sigma_ns(row, "clock_sigma_ns")
    # With no word of a holdover, the site's figure is all that is known about the clock.
    if clock_sigma_ns is None and _state(row) != ClockState.HOLDOVER:
        clock_sigma_ns = 0.0
    if _state(row) == ClockState.FINE:
        clock_sigma_ns = math.inf
    noise_ns = _sigma_ns(row, "noise_ns") if any_clock else None
    return Delay(utc, delay_ns, noise_ns or _sigma_ns(row, "sigma_ns"), clock_sigma_ns)


def _clock_fault(row: TableRow) -> str | None:
    state = _state(row)
    if state is not None:
        return None if state.disciplined else f"with the clock not disciplined ({state.label})"
    if "clock_state" in row.cells:
        return "with the clock in no known state"
    if "clock_sigma_ns" in row.cells and row.number("clock_sigma_ns") is None:
        return "with the clock not disciplined"
    return None


def _state(row: TableRow) -> ClockState | None:
    return _STATES.get(row.cells.get("clock_state", "").lower())


def _sigma_ns(row: TableRow, column: str) -> float | None:
    sigma_ns = row.number(column)
    if sigma_ns is not None and not 0 <= sigma_ns <= CODE_PERIOD_NS:
        raise row.error(column, f"is not between 0 and {CODE_PERIOD_NS}")
    return sigma_ns
