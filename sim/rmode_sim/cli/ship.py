"""`rmode sim ship`."""

import json
import math
import time
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from rmode_host.cli.options import number
from rmode_host.cli.output import warn

__all__ = ["ship"]

_TRUTH_AHEAD_S = 60
"""The ship gives fixes between bursts, however late these come."""


def ship(
    ship_file: Annotated[str, typer.Argument(metavar="SHIP", help="The ship's TOML file.")],
    no_gnss: Annotated[bool, typer.Option("--no-gnss", help="Forward no GNSS sentences.")] = False,
    pull_gnss_m_s: Annotated[float, number(0, 1000, "Spoof GNSS away to the north.")] = 0.0,
    key_out: Annotated[
        Path | None, typer.Option(help="Sign the corrections, and save the public key here.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise and the stations' errors.")] = 0,
    until_eof: Annotated[
        bool, typer.Option("--until-eof", help="Stop when standard input closes.")
    ] = False,
) -> None:
    """Serve a ship's AIS board on a voyage. Prints its port, then the true track."""
    from rmode_gateware.plan import CLOCK_HZ
    from rmode_host.broadcast import PrivateKey
    from rmode_host.ship import read_ship_settings
    from rmode_host.ship.simulation import virtual_settings
    from rmode_sim.ship.voyage import VirtualVoyage
    from rmode_sim.stations.virtual_board import Pacer, VirtualPort, end_of_input

    settings = virtual_settings(read_ship_settings(ship_file))
    key = PrivateKey.generate() if key_out else None
    if key and key_out:
        with key_out.open("x") as file:
            file.write(key.public.pem)
    ended = end_of_input() if until_eof else Event()
    start_utc = math.ceil(time.time()) + 1
    pull_m_s = None if no_gnss else pull_gnss_m_s
    voyage = VirtualVoyage(settings, start_utc, key, pull_m_s=pull_m_s, seed=seed)
    late = "the simulation has fallen behind real time, so its bursts come late"
    pacer, told_s = Pacer(lambda: warn(late), start_utc=start_utc), 0
    with VirtualPort() as port:
        print(port.path, flush=True)
        for time_s, sent in voyage.pieces():
            while told_s < time_s + _TRUTH_AHEAD_S:
                print(json.dumps([start_utc + told_s, *voyage.world.ship(told_s)[:2]]), flush=True)
                told_s += 1
            pacer.wait_for(round(time_s * CLOCK_HZ))
            if ended.is_set():
                return
            port.write(sent)
