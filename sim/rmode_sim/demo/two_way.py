"""The demo's path with both ends transmitting in turn, beside one-way on the same delays."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from rmode_gateware.frames import SetTransmitter, encode
from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_gateware.two_way_frames import Place, Schedule, SetSchedule
from rmode_host import asf
from rmode_host.asf.files.site import read_site
from rmode_host.asf.two_way import correct_two_way
from rmode_sim.channel import Channel, Waveform
from rmode_sim.demo.chain import START_UTC, logged, readings_of
from rmode_sim.demo.scenario import NS_PER_M, REFERENCE, REMOTE, TRANSMITTER, Scenario, Times
from rmode_sim.engine import Engine
from rmode_sim.progress import progress
from rmode_sim.stations.transmitter import transmitted_waveform
from rmode_sim.stations.two_way import Air, two_way_end

__all__ = ["TwoWaySecond", "run_two_way_demo", "save_two_way_plot"]

_TURN_S, _FIRST_TURN_S, _ARMING_PERIOD = 4, 2, 65
_SENDERS = (
    TRANSMITTER._replace(equipment_delay_ns=310.0),
    REMOTE._replace(lat=38.86467, lon=121.61378, equipment_delay_ns=455.0),
)
_RECEIVERS = REFERENCE, REMOTE
_OFFSETS_HZ = -40.0, 130.0
_FREE_NS, _FREE_NS_S = 20.0, 0.4


class TwoWaySecond(NamedTuple):
    """Two-way gives a value for each turn, and one-way for each valid second of the hub's."""

    second: int
    injected_asf_m: float
    clock_error_m: float
    measured_asf_m: float | None = None
    error_m: float | None = None
    sigma_m: float | None = None
    clock_ns: float | None = None
    one_way_error_m: float | None = None


def run_two_way_demo(scenario: Scenario, engine: Engine, folder: Path) -> list[TwoWaySecond]:
    """Leaves in `folder` the site file, and each end's serial bytes and log."""
    site_file, far = folder / "site.toml", _SENDERS[1]
    table = f"[remote.transmitter]\nlat = {far.lat}\nlon = {far.lon}\nheight_m = {far.height_m}\n"
    site_file.write_text(f"{scenario.site_file()}\n{table}")
    sent = _serial_bytes(scenario, engine)
    hub, remotes = logged(folder, sent, [readings_of(data) for data in sent])
    site = read_site(site_file)
    two_way = {each.utc - START_UTC: each for each in correct_two_way(site, hub, remotes)}
    one_way = {each.utc - START_UTC: each for each in asf.correct(site, hub, remotes)}

    middles = np.arange(0.5, scenario.seconds)
    truths = zip(_asf_m(middles).tolist(), _late_ns(scenario)(middles).tolist(), strict=True)
    seconds = []
    for second, (injected_m, late_ns) in enumerate(truths):
        row = TwoWaySecond(second, injected_m, -late_ns / NS_PER_M)
        if found := two_way.get(second):
            measured = found.asf_m, found.asf_m - injected_m, found.sigma_m, found.clock_ns
            row = TwoWaySecond(*row[:3], *measured)
        if second in one_way and (second - _FIRST_TURN_S) // _TURN_S % 2 == 0:
            row = row._replace(one_way_error_m=one_way[second].asf_m - injected_m)
        seconds.append(row)
    return seconds


def _asf_m(seconds: Times) -> Times:
    """Invented. It is still far quicker than weather, but turns can follow it."""
    return np.asarray(15 + 2 * np.sin(2 * np.pi * seconds / 600))


def _late_ns(scenario: Scenario) -> Callable[[Times], Times]:
    """Of the remote's PPS on the hub's: from the record, or else of two free rubidiums."""
    clocks = scenario.clocks
    if clocks.sigma_ns:
        return lambda seconds: clocks.remote(seconds) - clocks.reference(seconds)
    return lambda seconds: _FREE_NS + _FREE_NS_S * seconds


def _channel(scenario: Scenario, waveform: Waveform, end: int, sending: int) -> Channel:
    receiver, sender, far = _RECEIVERS[end], _SENDERS[sending], end != sending
    fixed_ns = math.dist(sender.position(), receiver.position()) * NS_PER_M
    fixed_ns += sender.equipment_delay_ns + receiver.equipment_delay_ns
    late_ns = _late_ns(scenario)
    return Channel(
        delay_ns=lambda seconds: fixed_ns + far * NS_PER_M * _asf_m(seconds),
        clock_error_ns=lambda seconds: (sending - end) * late_ns(seconds),
        cn0_dbhz=scenario.cn0_dbhz + 10 * (not far),
        offset_hz=_OFFSETS_HZ[end],
        waveform=waveform,
        seed=4 * scenario.seed + 2 * end + sending,
    )


def _serial_bytes(scenario: Scenario, engine: Engine) -> list[bytes]:
    """A host starts the schedule once, as soon as the ends are aligned."""
    waveform, ends = transmitted_waveform(), [two_way_end(engine) for _ in _RECEIVERS]
    air = Air(ends, {(a, b): _channel(scenario, waveform, a, b) for a in (0, 1) for b in (0, 1)})
    periods = []
    with progress("Running two ends", scenario.seconds) as advance:
        # A second's frames leave in the first periods of the next.
        for period in range(scenario.seconds * PERIODS_PER_SECOND + 4):
            for own, end in enumerate(ends if period == _ARMING_PERIOD else ()):
                schedule = SetSchedule(Schedule(2, _TURN_S, own), _FIRST_TURN_S, Place(0, 0))
                end.command(encode(SetTransmitter(1)) + encode(schedule))
            periods.append(air.step())
            advance(1 / PERIODS_PER_SECOND)
    return [b"".join(sent) for sent in zip(*periods, strict=True)]


def save_two_way_plot(seconds: list[TwoWaySecond], path: Path) -> None:
    second, _, clock_m, _, error_m, sigma_m, clock_ns, one_way_m = np.array(seconds, float).T
    middle = second + 0.5
    figure = Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    figure.suptitle("Lingjing to Fujiazhuang and back, simulated")
    above.axhline(0, color="0.4", linewidth=0.8)
    above.plot(middle, one_way_m, "s", color="C1", ms=4, label="one-way")
    above.errorbar(middle, error_m, sigma_m, fmt="o", ms=4, capsize=2, label="two-way, ±1σ")
    above.set_ylabel("Error of ASF (m)")
    below.plot(middle, -clock_m * NS_PER_M, color="0.4", label="true")
    below.plot(middle, clock_ns, "o", ms=4, label="measured two-way")
    below.set(xlabel="Time since reset (s)", ylabel="The remote's PPS is late by (ns)")
    for axes in (above, below):
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    figure.savefig(path, dpi=120)
