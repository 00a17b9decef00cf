"""`rmode sim board`."""

import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import partial
from itertools import repeat, takewhile
from threading import Event
from typing import Annotated, Any

import typer

from rmode_gateware.adc_frames import AdcWiring
from rmode_gateware.ais_frames import Channels
from rmode_gateware.choices import AdcCoding, AdcOrder, ChannelsName
from rmode_gateware.plan import DEFAULT_IF_HZ
from rmode_gateware.vdes_frames import VdesSettings
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_sim.cli import miswiring
from rmode_sim.cli.ais import ChannelsOption, ais_settings_of
from rmode_sim.cli.options import (
    Cn0Option,
    DiscriminatorName,
    DiscriminatorOption,
    EngineOption,
    IfOption,
    SeedOption,
    settings_of,
)
from rmode_sim.engine import Engine

__all__ = ["board"]


class _Design(StrEnum):
    RECEIVER = "receiver"
    AIS = "ais"
    SELFTEST = "selftest"
    VDES = "vdes"
    TWO_WAY = "two-way"
    BEACON = "beacon"


_OWNERS = {
    **dict.fromkeys(
        ["delay_ns", "bandwidth_hz", "speed_m_s", "discriminator"], (_Design.RECEIVER,)
    ),
    "station": (_Design.AIS, _Design.VDES),
    "channels": (_Design.AIS,),
    "end": (_Design.TWO_WAY,),
}
"""The options that only some designs have."""
_DATED_FROM_S = {_Design.AIS: 2, _Design.VDES: 2, _Design.BEACON: 1}
"""These give UTC, from a multiple of so many seconds: a slot begins with every even one."""
_MMSI, _NAME = ("an MMSI", r"(?=[0-9]{1,9}=)0*([0-9]+)"), ("a name", r"([^=]+)")
_DEFAULT_STATIONS = "1=3000", "2=5000", "3=9000"
_DEFAULT_ENDS = "1200,30300", "30712.85,1612.5"
_TWO_WAY_OPTIONS = "design", "engine", "until_eof", "end", "cn0_dbhz", "seed"


def board(
    context: typer.Context,
    design: Annotated[
        _Design,
        typer.Option(help="A BPSK, AIS or VDES receiver, the self-test, two-way ends or a beacon."),
    ] = _Design.RECEIVER,
    engine: EngineOption = Engine.RTL,
    delay_ns: Annotated[float, typer.Option(help="The signal's delay at the start.")] = 30712.85,
    cn0_dbhz: Cn0Option = 85.0,
    bandwidth_hz: Annotated[float, typer.Option(help="Of the front end.")] = 200e3,
    offset_hz: Annotated[float, typer.Option(help="The carrier's error.")] = 0.0,
    speed_m_s: Annotated[float, typer.Option(help="Away from the transmitter.")] = 0.0,
    if_hz: IfOption = DEFAULT_IF_HZ,
    discriminator: DiscriminatorOption = DiscriminatorName.NARROW,
    station: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MMSI=METRES",
            help="An AIS or VDES station and its range. May be repeated.",
            show_default=" ".join(_DEFAULT_STATIONS),
        ),
    ] = None,
    channels: ChannelsOption = ChannelsName.BOTH,
    seed: SeedOption = 0,
    until_eof: Annotated[
        bool, typer.Option("--until-eof", help="End with standard input, and so with a parent.")
    ] = False,
    signal_if_hz: miswiring.SignalIfOption = None,
    gain_db: miswiring.GainOption = 0.0,
    adc_coding: miswiring.CodingOption = AdcCoding.OFFSET_BINARY,
    adc_order: miswiring.OrderOption = AdcOrder.LSB_FIRST,
    adc_inverted: miswiring.InvertedOption = False,
    stuck_pin: miswiring.StuckOption = None,
    swap_pins: miswiring.SwapOption = None,
    join_pins: miswiring.JoinOption = None,
    invert_pin: miswiring.FlipOption = None,
    end: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NS,NS...",
            help="A two-way end with a port of its own, and the delay at which it hears each end.",
            show_default=" ".join(_DEFAULT_ENDS),
        ),
    ] = None,
) -> None:
    """Be a receiver board on a pseudo-terminal, whose path is printed first. Ctrl-C ends it."""
    from rmode_sim.ais.shore import Shore
    from rmode_sim.channel import Channel
    from rmode_sim.stations.ais import ais_station
    from rmode_sim.stations.beacon import beacon_station
    from rmode_sim.stations.miswiring import WiredAdc
    from rmode_sim.stations.receiver import receiver_station
    from rmode_sim.stations.selftest import PERIOD, selftest_station
    from rmode_sim.stations.two_way_boards import ends_of, serve_ends
    from rmode_sim.stations.vdes import vdes_station
    from rmode_sim.stations.virtual_board import end_of_input, serve_on_new_port
    from rmode_sim.vdes.shore import Shore as VdesShore

    _refuse_other_designs_options(context, design)
    adc = WiredAdc(
        gain_db,
        AdcWiring.of(adc_coding, adc_order, adc_inverted),
        swapped=miswiring.pairs_of("--swap-pins", swap_pins, ","),
        flipped=tuple(invert_pin or ()),
        bridged=miswiring.pairs_of("--join-pins", join_pins, ","),
        stuck=dict(miswiring.pairs_of("--stuck-pin", stuck_pin, "=")),
    )
    signal_hz = miswiring.signal_hz_of(signal_if_hz, if_hz)
    ended = end_of_input() if until_eof else Event()
    on_late = partial(_warn_late, engine)
    samples: Iterable[Any] = repeat(PERIOD)
    match design:
        case _Design.TWO_WAY:
            ends, paths = ends_of(end or _DEFAULT_ENDS, engine, cn0_dbhz, seed)
            return serve_ends(ends, paths, on_late, ended.is_set)
        case _Design.SELFTEST:
            build = partial(selftest_station, engine)
        case _Design.BEACON:
            build = partial(beacon_station, engine)
        case _Design.AIS:
            build = partial(ais_station, engine, ais_settings_of(if_hz, channels))
            named_m = _ranges_m(station or _DEFAULT_STATIONS, _MMSI)
            ranges_m = {int(mmsi): range_m for mmsi, range_m in named_m.items()}
            heard = Channels[channels.name]
            samples = Shore(ranges_m, cn0_dbhz, offset_hz, heard, signal_hz, seed).blocks()
        case _Design.VDES:
            settings = VdesSettings(settings_of(if_hz, discriminator).if_word)
            build = partial(vdes_station, engine, settings)
            named_m = _ranges_m(station or _DEFAULT_STATIONS, _NAME)
            samples = VdesShore(named_m, cn0_dbhz, offset_hz, signal_hz, seed).blocks()
        case _Design.RECEIVER:
            build = partial(receiver_station, engine, settings_of(if_hz, discriminator))
            samples = Channel(
                delay_ns=delay_ns,
                cn0_dbhz=cn0_dbhz,
                bandwidth_hz=bandwidth_hz,
                if_hz=signal_hz,
                offset_hz=offset_hz,
                speed_m_s=speed_m_s,
                seed=seed,
            ).blocks()
    blocks = takewhile(lambda _: not ended.is_set(), map(adc.samples, samples))
    serve_on_new_port(build, blocks, on_late, _DATED_FROM_S.get(design))


def _warn_late(engine: Engine) -> None:
    advice = "; --engine model is faster" if engine == Engine.RTL else ""
    warn(f"the simulation has fallen behind real time, so its frames come late{advice}")


def _refuse_other_designs_options(context: typer.Context, design: _Design) -> None:
    for option in context.command.params:
        name, flag = option.name or "", option.opts[0]
        source = context.get_parameter_source(name)
        if not source or source.name == "DEFAULT":
            continue
        if design == _Design.BEACON and name not in ("design", "engine", "until_eof"):
            raise InputError(f"the beacon takes no {flag}; `rmode beacon` gives it its bursts")
        if design == _Design.SELFTEST and name not in ("design", "engine", "until_eof"):
            raise InputError(f"the self-test takes no {flag}; `rmode set` changes its signal")
        if design == _Design.TWO_WAY and name not in _TWO_WAY_OPTIONS:
            raise InputError(f"two-way ends take no {flag}")
        if design not in _OWNERS.get(name, [design]):
            raise InputError(f"{flag} is for --design {' or '.join(_OWNERS[name])}")


def _ranges_m(stations: Sequence[str], naming: tuple[str, str]) -> dict[str, float]:
    from rmode_sim.ais.shore import MAX_RANGE_M

    ranges_m = {}
    for text in stations:
        parts = re.fullmatch(naming[1] + r"=([0-9]+\.?[0-9]*)", text)
        if not parts or float(parts[2]) > MAX_RANGE_M:
            raise InputError(
                f"--station {quote(text)} is not {naming[0]} and up to {MAX_RANGE_M} metres,"
                f" like {_DEFAULT_STATIONS[0]}"
            )
        if parts[1] in ranges_m:
            raise InputError(f"--station {parts[1]} is given twice")
        ranges_m[parts[1]] = float(parts[2])
    return ranges_m
