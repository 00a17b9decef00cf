"""Runs the stations, and takes their serial bytes through the host's code to corrections."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmode_host import asf
from rmode_host.asf.files.delay_log import read_delay_log
from rmode_host.asf.files.site import read_site
from rmode_host.cli.columns.reading import reading_columns, reading_row
from rmode_host.cli.output import Format, RowWriter
from rmode_host.link import CountLabeller, Label, UtcSource, read_byte_log
from rmode_sim.channel import Channel
from rmode_sim.demo.scenario import REMOTE, Scenario, injected_asf_m
from rmode_sim.engine import Engine
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import SimulatedStation, receiver_station, serial_bytes
from rmode_sim.stations.transmitter import transmitted_waveform

__all__ = ["DemoSecond", "run_demo"]

_START_UTC = 1_767_225_600
"""The simulation's second 0 is the start of 2026."""


class DemoSecond(NamedTuple):
    """The last three are None unless both receivers' delays were valid."""

    second: int
    injected_asf_m: float
    clock_error_m: float
    measured_asf_m: float | None = None
    error_m: float | None = None
    sigma_m: float | None = None


def run_demo(scenario: Scenario, engine: Engine, folder: Path) -> list[DemoSecond]:
    """Leaves in `folder` the site file, and each receiver's serial bytes and log."""
    site_file = folder / "site.toml"
    site_file.write_text(scenario.site_file())
    channels = scenario.channels(transmitted_waveform())
    links = [(receiver_station(engine), channel) for channel in channels]

    def receive(link: tuple[SimulatedStation, Channel], advance: Advance) -> bytes:
        station, channel = link
        return b"".join(serial_bytes(station, reporting(channel.blocks(scenario.seconds), advance)))

    with progress("Running two receivers", scenario.seconds) as advance:
        sent = map_on_all_cores(receive, links, lambda seconds: advance(seconds / len(links)))

    logs = folder / "reference.csv", folder / "remote.csv"
    for log, data in zip(logs, sent, strict=True):
        log.with_suffix(".bin").write_bytes(data)
        _write_log(log, data)
    reference, remote = map(read_delay_log, logs)
    corrections = {
        correction.utc - _START_UTC: correction
        for correction in asf.correct(read_site(site_file), reference, {REMOTE.name: remote})
    }

    seconds = []
    for second, injected_m in enumerate(injected_asf_m(np.arange(0.5, scenario.seconds)).tolist()):
        found = corrections.get(second)
        measured = (found.asf_m, found.asf_m - injected_m, found.sigma_m) if found else ()
        clock_m = scenario.clocks.asf_error_m(second)
        seconds.append(DemoSecond(second, injected_m, clock_m, *measured))
    return seconds


def _write_log(path: Path, sent: bytes) -> None:
    """As `rmode stream --start` does."""
    readings = list(read_byte_log([sent], CountLabeller(Label(_START_UTC, UtcSource.GIVEN))))
    with path.open("w") as file:
        writer = RowWriter(reading_columns(readings[0].frame), Format.CSV, file=file)
        for reading in readings:
            writer.write(reading_row(reading))
