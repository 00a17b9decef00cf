"""`rmode broadcast`."""

import time
from contextlib import closing
from typing import Annotated

import typer

from rmode_host.broadcast import Broadcaster, BroadcastSettings, BroadcastStatus, Channel
from rmode_host.broadcast.keys import read_private_key
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI
from rmode_host.broadcast.settings import AIS_BAUD, check_slots
from rmode_host.cli.broadcast import options as shared
from rmode_host.cli.broadcast.table import LatestCorrections
from rmode_host.cli.options import DateOrderOption, EncodingOption, number
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.files.growing import GrowingText, is_stream
from rmode_host.link import Port

_DEFAULTS = {name: field.default for name, field in BroadcastSettings.model_fields.items()}


def broadcast(
    port: Annotated[
        str, typer.Argument(metavar="PORT", help="The transponder's serial port or URL.")
    ],
    corrections: Annotated[
        str,
        typer.Argument(
            metavar="CORRECTIONS",
            help="A growing table from rmode monitor or rmode run; - for a pipe.",
        ),
    ],
    stations: shared.StationOption,
    remote: Annotated[
        str | None, typer.Option(help="The path to send, if the table has several.")
    ] = None,
    dac: shared.DacOption = DEFAULT_DAC,
    fi: shared.FiOption = DEFAULT_FI,
    channel: Annotated[Channel, typer.Option(case_sensitive=False)] = Channel.ANY,
    interval_s: Annotated[
        float, number(1, 60, "Between regular messages, if the slots allow.")
    ] = _DEFAULTS["interval_s"],
    slots_per_minute: Annotated[
        int, typer.Option(min=5, max=225, help="A mobile station may use 20.")
    ] = _DEFAULTS["slots_per_minute"],
    max_age_s: Annotated[
        float, number(1, 120, "A correction that is older than this is withdrawn.")
    ] = _DEFAULTS["max_age_s"],
    baud: shared.BaudOption = AIS_BAUD,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    key_file: Annotated[
        str | None,
        typer.Option("--key", metavar="FILE", help="Sign with this private key; see rmode keys."),
    ] = None,
) -> None:
    """Send corrections to ships through an AIS transponder. This needs a licence."""
    names = shared.station_names(stations)
    key = None if key_file is None else read_private_key(key_file)
    try:
        check_slots(slots_per_minute, channel, signed=key is not None)
    except InputError as error:
        raise InputError(f"--slots-per-minute {slots_per_minute}: a broadcast {error}") from None
    with (
        GrowingText(corrections, encoding, endless=not is_stream(corrections)) as text,
        closing(Port(port, baud, warn)) as transponder,
    ):
        settings = BroadcastSettings(
            port=port,
            dac=dac,
            fi=fi,
            channel=channel,
            interval_s=interval_s,
            slots_per_minute=slots_per_minute,
            max_age_s=max_age_s,
        )
        broadcaster = Broadcaster(settings, key)
        table = LatestCorrections(text, names, remote, date_order)
        try:
            _serve(broadcaster, transponder, table, max_age_s)
        finally:
            if table.left_out:
                warn(f"{text.name}: rows left out: {table.left_out}")
            if broadcaster.status.requested:
                warn(f"{port}: {_account(broadcaster.status)}")
    if not broadcaster.status.requested:
        raise InputError(f"{text.name}: no row matches --station and --remote")
    if not broadcaster.status.sent:
        raise typer.Exit(1)


def _serve(
    broadcaster: Broadcaster, transponder: Port, table: LatestCorrections, max_age_s: float
) -> None:
    """Until the rows have ended, and the last corrections have run out and been withdrawn."""
    alarms: tuple[str, ...] = ()
    ended_s = None
    while True:
        received = transponder.read().data
        if not table.catch_up() and ended_s is None:
            ended_s = time.monotonic()
        now_s = time.monotonic()
        over = ended_s is not None and (now_s - ended_s > max_age_s or not table.latest)
        latest = () if over else table.latest.values()
        if sentences := broadcaster.step(time.time(), latest, received, monotonic_s=now_s):
            transponder.write(sentences)
        for alarm in broadcaster.status.alarms:
            if alarm not in alarms:
                warn(alarm)
        alarms = broadcaster.status.alarms
        if over and broadcaster.idle:
            return


def _account(status: BroadcastStatus) -> str:
    return (
        f"{status.sent} of {status.requested} messages sent; {status.refused} refused,"
        f" {status.unanswered} unanswered"
    )
