"""Runs the stations, and takes their serial bytes through the host's code to corrections."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmode_host import asf
from rmode_host.asf.files.delay_log import read_delay_log
from rmode_host.asf.files.site import read_site
from rmode_host.cli.columns.reading import reading_columns, reading_row
from rmode_host.cli.output import Format, RowWriter
from rmode_host.echoes import CableRun, PathFinder, Response, delay_profile, write_response
from rmode_host.echoes.profile import save_profile
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.link import CountLabeller, Label, Reading, UtcSource, read_byte_log
from rmode_sim.channel import Channel
from rmode_sim.demo.scenario import REMOTE, Scenario, injected_asf_m
from rmode_sim.engine import Engine
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import SimulatedStation, receiver_station, serial_bytes
from rmode_sim.stations.transmitter import transmitted_waveform

__all__ = ["DemoSecond", "run_demo"]

START_UTC = 1_767_225_600
"""The simulation's second 0 is the start of 2026."""
_CABLE_SECONDS = 3
_RESPONSE = "response.json"


class DemoSecond(NamedTuple):
    """The last four are None unless both receivers' delays were valid."""

    second: int
    injected_asf_m: float
    clock_error_m: float
    measured_asf_m: float | None = None
    error_m: float | None = None
    sigma_m: float | None = None
    tracked_asf_m: float | None = None
    """What the correlation's peak would have given, with the echo in it."""


def run_demo(scenario: Scenario, engine: Engine, folder: Path) -> list[DemoSecond]:
    """Leaves in `folder` the site file, the response, and each receiver's serial bytes and log."""
    site_file = folder / "site.toml"
    site_file.write_text(scenario.site_file(_RESPONSE))
    waveform = transmitted_waveform()
    response = _cable_run(scenario.cable(waveform), engine)
    write_response(folder / _RESPONSE, response)
    channels = scenario.channels(waveform)
    links = [(receiver_station(engine), channel) for channel in channels]

    def receive(link: tuple[SimulatedStation, Channel], advance: Advance) -> bytes:
        station, channel = link
        return b"".join(serial_bytes(station, reporting(channel.blocks(scenario.seconds), advance)))

    with progress("Running two receivers", scenario.seconds) as advance:
        sent = map_on_all_cores(receive, links, lambda seconds: advance(seconds / len(links)))

    heard = [list(map(PathFinder(response).check, readings_of(data))) for data in sent]
    reference, remotes = logged(folder, sent, heard)
    if (last := heard[1][-1]).channel and last.measurement:
        profile = delay_profile(last.channel, last.measurement.paths)
        save_profile(profile, folder / "channel.png", f"At {REMOTE.name}, simulated")
    corrections = {
        correction.utc - START_UTC: correction
        for correction in asf.correct(read_site(site_file), reference, remotes)
    }

    seconds = []
    for second, injected_m in enumerate(injected_asf_m(np.arange(0.5, scenario.seconds)).tolist()):
        measured: tuple[float | None, ...] = ()
        if found := corrections.get(second):
            tracked_m = found.asf_m + _pull_m(heard[1][second]) - _pull_m(heard[0][second])
            measured = found.asf_m, found.asf_m - injected_m, found.sigma_m, tracked_m
        clock_m = scenario.clocks.asf_error_m(second)
        seconds.append(DemoSecond(second, injected_m, clock_m, *measured))
    return seconds


def _cable_run(cable: Channel, engine: Engine) -> Response:
    station, run = receiver_station(engine), CableRun()
    with progress("A run on a cable", _CABLE_SECONDS) as advance:
        sent = b"".join(serial_bytes(station, reporting(cable.blocks(_CABLE_SECONDS), advance)))
    for reading in readings_of(sent):
        run.add(reading)
    return run.response()


def readings_of(sent: bytes) -> list[Reading]:
    """As `rmode stream --start` gives them."""
    start = CountLabeller(Label(START_UTC, UtcSource.GIVEN))
    return list(read_byte_log([sent], start, channels=True))


def _pull_m(reading: Reading) -> float:
    """Of the tracked delay from the first path's, in a valid second."""
    measurement = reading.measurement
    assert measurement
    return METRES_PER_NS * ((measurement.tracked_delay_ns or 0) - (measurement.delay_ns or 0))


def logged(
    folder: Path, sent: Sequence[bytes], heard: Sequence[Sequence[Reading]]
) -> tuple[asf.DelaySeries, dict[str, asf.DelaySeries]]:
    """Saves the reference's and the remote's bytes and logs, and reads the logs as a user would."""
    logs = folder / "reference.csv", folder / "remote.csv"
    for log, data, readings in zip(logs, sent, heard, strict=True):
        log.with_suffix(".bin").write_bytes(data)
        with log.open("w") as file:
            writer = RowWriter(reading_columns(readings[0].frame), Format.CSV, file=file)
            for reading in readings:
                writer.write(reading_row(reading))
    reference, remote = map(read_delay_log, logs)
    return reference, {REMOTE.name: remote}
