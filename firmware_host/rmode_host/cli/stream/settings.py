"""`rmode set`."""

from collections.abc import Callable
from contextlib import closing
from enum import StrEnum
from typing import Annotated

import typer

from rmode_gateware.ais_frames import Channels
from rmode_gateware.choices import ChannelsName, DiscriminatorName, QErrUseName
from rmode_gateware.clock_plan import QErrUse, cable_delay_of
from rmode_gateware.frames import (
    SetCableDelay,
    SetChannels,
    SetDiscriminator,
    SetIf,
    SetQErr,
    SetSnapshots,
    SetTransmitter,
    TransmitterFrame,
)
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_gateware.selftest_plan import (
    SetSignalDelay,
    SetSignalNoise,
    signal_delay_of,
    signal_noise_of,
)
from rmode_gateware.two_way_frames import (
    DEFAULT_TURN_S,
    MAX_TURN_S,
    MAX_TURNS,
    MIN_TURN_S,
    Schedule,
    SetTimeSource,
    TimeSource,
)
from rmode_host.cli.columns.reading import settings_columns, settings_row
from rmode_host.cli.output import FormatOption, warn, write_rows
from rmode_host.cli.stream.command import BaudOption
from rmode_host.errors import InputError
from rmode_host.link import BoardPort, apply_settings
from rmode_host.link.schedule import apply_schedule
from rmode_host.link.settings import Command


class _Switch(StrEnum):
    ON = "on"
    OFF = "off"


def set_board(
    port: Annotated[str, typer.Argument(metavar="PORT", help="A serial port or pyserial URL.")],
    if_hz: Annotated[float | None, typer.Option(help="A receiver's IF.")] = None,
    discriminator: Annotated[
        DiscriminatorName | None, typer.Option(help="A receiver's code discriminator.")
    ] = None,
    channels: Annotated[
        ChannelsName | None, typer.Option(help="What lies at an AIS receiver's IF.")
    ] = None,
    snapshots: Annotated[
        _Switch | None, typer.Option(help="Whether an AIS receiver sends each burst's samples.")
    ] = None,
    transmitter: Annotated[
        _Switch | None, typer.Option(help="Switch RF on, which needs a licence, or off.")
    ] = None,
    cable_delay_ns: Annotated[
        float | None, typer.Option(help="How late the GNSS PPS reaches the board.")
    ] = None,
    q_err: Annotated[
        QErrUseName | None, typer.Option(help="What to do with a u-blox receiver's qErr.")
    ] = None,
    delay_ns: Annotated[float | None, typer.Option(help="The self-test signal's delay.")] = None,
    cn0_dbhz: Annotated[
        float | None, typer.Option("--cn0", help="Its C/N0 in dB-Hz, or inf for no noise.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0, help="How many seconds to wait for confirmation.")
    ] = 20,
    baud: BaudOption = None,
    output_format: FormatOption = None,
    own_turn: Annotated[
        int | None, typer.Option(min=0, help="Start a two-way end's turns. The hub's own is 0.")
    ] = None,
    turns: Annotated[int, typer.Option(min=1, max=MAX_TURNS, help="How many ends take them.")] = 2,
    turn_s: Annotated[
        int, typer.Option(min=MIN_TURN_S, max=MAX_TURN_S, help="How long each lasts.")
    ] = DEFAULT_TURN_S,
    gnss_time: Annotated[
        bool, typer.Option("--gnss-time", help="Return a two-way end from time transfer to GNSS.")
    ] = False,
) -> None:
    """Change a board's settings until its next reset, and print those that it then reports."""
    commands: list[Command] = []
    if if_hz is not None:
        commands.append(SetIf(_word("--if-hz", if_word_of, if_hz)))
    if discriminator:
        commands.append(SetDiscriminator(Discriminator[discriminator.name]))
    if discriminator and (channels or snapshots):
        raise InputError("an AIS receiver has --channels and --snapshots, but no --discriminator")
    if channels:
        commands.append(SetChannels(Channels[channels.name]))
    if snapshots:
        commands.append(SetSnapshots(int(snapshots == _Switch.ON)))
    if delay_ns is not None:
        commands.append(SetSignalDelay(_word("--delay-ns", signal_delay_of, delay_ns)))
    if cn0_dbhz is not None:
        commands.append(SetSignalNoise(_word("--cn0", signal_noise_of, cn0_dbhz)))
    if transmitter and commands:
        raise InputError(
            "--transmitter is for a transmitter, and cannot go with a receiver's settings"
        )
    if transmitter:
        commands.append(SetTransmitter(int(transmitter == _Switch.ON)))
    if cable_delay_ns is not None:
        commands.append(SetCableDelay(_word("--cable-delay-ns", cable_delay_of, cable_delay_ns)))
    if q_err:
        commands.append(SetQErr(QErrUse[q_err.name]))
    if gnss_time:
        commands.append(SetTimeSource(TimeSource.GNSS))
    if own_turn is not None and own_turn >= turns:
        raise InputError(f"--own-turn counts from 0, so it must be less than --turns, {turns}")
    with closing(BoardPort(port, baud, warn)) as link:
        if own_turn is not None:
            apply_schedule(link, Schedule(turns, turn_s, own_turn), timeout, warn)
        frame = apply_settings(link, commands, timeout)
    write_rows(settings_columns(frame), [settings_row(frame)], output_format)
    if isinstance(frame, TransmitterFrame) and frame.enabled and not frame.rf_on:
        warn(f"{port}: RF stays off until the timebase is ready and the PLL is locked")


def _word(flag: str, word_of: Callable[[float], int], value: float) -> int:
    try:
        return word_of(value)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
