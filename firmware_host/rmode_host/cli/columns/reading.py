"""The columns of `rmode stream`."""

from rmode_gateware.ais_frames import Channels
from rmode_gateware.beacon_frames import Switch
from rmode_gateware.frames import (
    AisFrame,
    BeaconFrame,
    ReceiverFrame,
    SelfTestFrame,
    TwoWayFrame,
    VdesFrame,
)
from rmode_gateware.plan import Discriminator, if_hz_of
from rmode_gateware.selftest_plan import SELF_TEST_LABEL, cn0_dbhz_of, delay_ns_of
from rmode_gateware.two_way_frames import TimeSource
from rmode_host.cli.columns.clock import (
    CLOCK_COLUMNS,
    CLOCK_SETTINGS_COLUMNS,
    CLOCK_STATE,
    clock_row,
    clock_settings_row,
)
from rmode_host.cli.columns.receiver import ECHO_COLUMNS, RECEIVER_COLUMNS, receiver_row
from rmode_host.cli.output import Cell, Column
from rmode_host.link.kinds import StationFrame
from rmode_host.link.readings import Reading

_UTC = Column("utc", width=20, text=True)
_CONTINUITY = (Column("utc_source", width=11, text=True), Column("event", width=9, text=True))
_LOSSES = (Column("missed"), Column("mislabelled_s"))
_HEALTH = (Column("gnss_pps"), Column("ready"), Column("stepped"), Column("pll_locked"))
_IF = Column("if_hz", decimals=3, width=12)
_TUNING = (_IF, Column("discriminator", text=True))
_AIS_TUNING = (_IF, Column("channels", text=True), Column("snapshots"))
_SWITCH = (Column("enabled"), Column("rf_on"))
_BEACON = (Column("switch", width=12, text=True), *map(Column, ["rf_on", "bursts", "dropped"]))
_SIGNAL = (Column("set_delay_ns", decimals=3), Column("set_cn0_dbhz", decimals=1))
_TURN = Column("turn")
_TWO_WAY = (
    *map(Column, ["own_turn", "turns", "turn_s"]),
    *_SWITCH,
    Column("time_source", text=True),
)
_TIME_SOURCES = {choice.value: choice.name.lower() for choice in TimeSource}
_DESIGN = Column("design_hash", text=True)
_DISCRIMINATORS = {choice.value: choice.name.lower() for choice in Discriminator}
_SWITCHES = {choice.value: choice.label for choice in Switch}
_CHANNELS = {choice.value: choice.name.lower() for choice in Channels}


def settings_columns(frame: StationFrame) -> tuple[Column, ...]:
    if isinstance(frame, VdesFrame):
        return _IF, *CLOCK_SETTINGS_COLUMNS
    if isinstance(frame, AisFrame):
        return *_AIS_TUNING, *CLOCK_SETTINGS_COLUMNS
    if isinstance(frame, SelfTestFrame):
        return *_SIGNAL, *_TUNING, *CLOCK_SETTINGS_COLUMNS
    if isinstance(frame, TwoWayFrame):
        return *_TWO_WAY, *_TUNING, *CLOCK_SETTINGS_COLUMNS
    if isinstance(frame, BeaconFrame):
        return *_BEACON[:2], *CLOCK_SETTINGS_COLUMNS
    is_receiver = isinstance(frame, ReceiverFrame)
    return *(_TUNING if is_receiver else _SWITCH), *CLOCK_SETTINGS_COLUMNS


def settings_row(frame: StationFrame) -> dict[str, Cell]:
    row = clock_settings_row(frame.status)
    if isinstance(frame, SelfTestFrame):
        row["set_delay_ns"] = delay_ns_of(frame.signal.delay)
        row["set_cn0_dbhz"] = cn0_dbhz_of(frame.signal.noise)
    if isinstance(frame, TwoWayFrame):
        row |= _two_way_row(frame)
    if isinstance(frame, ReceiverFrame | SelfTestFrame):
        return row | {
            "if_hz": if_hz_of(frame.settings.if_word),
            "discriminator": _DISCRIMINATORS.get(frame.settings.discriminator),
        }
    if isinstance(frame, VdesFrame):
        return row | {"if_hz": if_hz_of(frame.settings.if_word)}
    if isinstance(frame, AisFrame):
        return row | {
            "if_hz": if_hz_of(frame.settings.if_word),
            "channels": _CHANNELS.get(frame.settings.channels),
            "snapshots": frame.settings.snapshots,
        }
    if isinstance(frame, BeaconFrame):
        return row | vars(frame.report) | {"switch": _SWITCHES.get(frame.report.switch)}
    return row | {"enabled": frame.enabled, "rf_on": frame.rf_on}


def _two_way_row(frame: TwoWayFrame) -> dict[str, Cell]:
    report, schedule = frame.turns, frame.turns.schedule
    row: dict[str, Cell] = {"enabled": report.enabled, "rf_on": report.rf_on}
    if report.running:
        row |= {"turn": report.place.turn, "own_turn": schedule.own}
        row |= {"turns": schedule.turns, "turn_s": schedule.turn_s}
    return row | {"time_source": _TIME_SOURCES.get(frame.time_source)}


def reading_columns(frame: StationFrame, *, brief: bool = False) -> tuple[Column, ...]:
    """The columns for this kind of station; with `brief`, those that fit a terminal."""
    first: tuple[Column, ...]
    rest: tuple[Column, ...]
    if isinstance(frame, ReceiverFrame):
        first = (_UTC, *RECEIVER_COLUMNS, CLOCK_STATE, *_CONTINUITY)
        rest = (*CLOCK_COLUMNS, *_HEALTH, Column("clipped_samples"), *_TUNING)
    elif isinstance(frame, SelfTestFrame):
        first = (_UTC, *RECEIVER_COLUMNS, CLOCK_STATE, *_SIGNAL)
        rest = (*_CONTINUITY, *_HEALTH, Column("clipped_samples"), *_TUNING)
    elif isinstance(frame, AisFrame | VdesFrame):
        first = (
            _UTC,
            Column("second"),
            *map(Column, frame.counts.shapes()),
            CLOCK_STATE,
            *_CONTINUITY,
        )
        rest = (*CLOCK_COLUMNS, *_HEALTH, *(_AIS_TUNING if isinstance(frame, AisFrame) else [_IF]))
    elif isinstance(frame, BeaconFrame):
        first = (_UTC, Column("second"), *_BEACON, CLOCK_STATE, *_CONTINUITY)
        rest = (*CLOCK_COLUMNS, *_HEALTH)
    else:
        first = (_UTC, Column("second"), *_SWITCH, CLOCK_STATE, *CLOCK_COLUMNS, *_CONTINUITY)
        rest = _HEALTH
    echoes = ECHO_COLUMNS if isinstance(frame, ReceiverFrame) else ()
    turns = (_TURN, *_TWO_WAY) if isinstance(frame, TwoWayFrame) else ()
    if brief:
        return *first, *echoes[:2], *turns[:1]
    return *first, *_LOSSES, *rest, *CLOCK_SETTINGS_COLUMNS, _DESIGN, *echoes, *turns


def reading_row(reading: Reading) -> dict[str, Cell]:
    frame, label = reading.frame, reading.label
    row = settings_row(frame) | clock_row(frame.status) | vars(frame.status.health)
    row |= {
        "second": frame.status.second,
        "event": " ".join(reading.events),
        "missed": reading.missed,
        "mislabelled_s": reading.mislabelled_s,
        # The prefix keeps a spreadsheet from reading 12e45678 as a number.
        "design_hash": f"0x{frame.status.design_hash:08x}",
    }
    if label:
        row |= {"utc": label.text, "utc_source": label.source.name.lower()}
    if reading.measurement and isinstance(frame, ReceiverFrame | SelfTestFrame):
        row |= receiver_row(reading.measurement) | {"clipped_samples": frame.report.clipped_samples}
    if isinstance(frame, SelfTestFrame):
        row["clock_state"] = SELF_TEST_LABEL
    if isinstance(frame, AisFrame | VdesFrame):
        row |= vars(frame.counts)
    return row
