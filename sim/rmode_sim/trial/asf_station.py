"""The BPSK transmitter and its two receivers, and the station's corrections from their delays."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from rmode_gateware.frames import Health, Status
from rmode_host.asf import Delay, Site
from rmode_host.broadcast import StationCorrection
from rmode_host.geodesy import METRES_PER_NS, Floats
from rmode_host.link import clock_sigma_ns
from rmode_host.station.on_air import station_corrections
from rmode_host.station.paths import RemotePath
from rmode_sim.channel import Channel, delay_bound_m
from rmode_sim.engine import Engine
from rmode_sim.progress import Advance, reporting
from rmode_sim.stations.receiver import measurements, receiver_station, serial_bytes
from rmode_sim.stations.transmitter import transmitted_waveform
from rmode_sim.trial.clocks import OPTIONS
from rmode_sim.trial.randomness import stream
from rmode_sim.trial.scenario import START_UTC, AsfOutage, Scenario
from rmode_sim.trial.tracks import fixed_track
from rmode_sim.trial.world import REFERENCE, REMOTE, World

_LOCK_S = 2
_FIRST_S = -5
"""Time to lock, and for three measurements to bear each other out."""
EQUIPMENT_NS = {REFERENCE: 1200.0, REMOTE: 1612.5}
_OFFSET_HZ = {REFERENCE: -40.0, REMOTE: 130.0}
GAIN_DB = {REFERENCE: 10, REMOTE: 0}
_HEALTH = Health.from_bits(0)
_transmitted_waveform = cache(transmitted_waveform)

_Readings = dict[int, tuple[float, float | None]]
"""Each valid second's delay and sigma, in nanoseconds."""


def asf_seconds(scenario: Scenario, first_s: int = _FIRST_S) -> list[int]:
    """In which the transmitter is on the air."""
    outages = [fault for fault in scenario.fault if isinstance(fault, AsfOutage)]
    seconds = range(first_s, scenario.end_s)
    return [s for s in seconds if not any(each.from_s <= s < each.to_s for each in outages)]


def measured_path(world: World, times_s: Floats) -> tuple[float, Floats]:
    """Its true length and ASF."""
    scenario = world.scenario
    near, far = map(
        scenario.number_of, (scenario.asf_station.transmitter, scenario.asf_station.remote)
    )
    track = fixed_track(world.chart, scenario.station[far])
    length_m = world.chart.straight_m(scenario.station[near], track.points, track.height_m)
    return float(length_m[0]), world.asf_m(near, track, times_s)


def receiver_delays(world: World, site: str, engine: Engine, advance: Advance) -> dict[int, Delay]:
    """By second. The model is the true delay and the receiver's scatter, with no samples."""
    seconds = asf_seconds(world.scenario)
    times_s = np.arange(_FIRST_S, seconds[-1] + 2, 0.5)
    clock, settings = world.clocks[site], world.scenario.asf_station
    delay_m = world.clocks[f"station {settings.transmitter}"].late_m(times_s)
    delay_m -= clock.late_m(times_s)
    rng = stream(world.seed, "receiver", site)
    calibration_ns = settings.calibration_ns / math.sqrt(2) * rng.standard_normal()
    if site == REMOTE:
        length_m, asf_m = measured_path(world, times_s)
        delay_m += length_m + asf_m
    delay_ns = delay_m / METRES_PER_NS + EQUIPMENT_NS[site] + calibration_ns
    if not np.isfinite(delay_ns).all():
        return {}
    channel = Channel(
        delay_ns=lambda since_s: np.interp(since_s + _FIRST_S, times_s, delay_ns),
        cn0_dbhz=settings.cn0_dbhz + GAIN_DB[site],
        offset_hz=_OFFSET_HZ[site],
        seed=int(rng.integers(2**32)),
    )
    receive = _through_gateware if engine == Engine.RTL else _by_scatter
    delays = {}
    for second, reading in receive(channel, seconds, advance).items():
        status = Status(0, 0, _HEALTH, clock.report(second), OPTIONS.settings, OPTIONS.oscillator)
        if (loop_ns := clock_sigma_ns(status)) is not None:
            delays[second] = Delay(START_UTC + second, *reading, loop_ns)
    return delays


def _by_scatter(channel: Channel, seconds: Sequence[int], advance: Advance) -> _Readings:
    """The gateware's scatter is within a few per cent of the bound."""
    on_air = set(seconds)
    sigma_ns = delay_bound_m(channel.cn0_dbhz, channel.bandwidth_hz) / METRES_PER_NS
    locked = [second for second in seconds if on_air.issuperset(range(second - _LOCK_S, second))]
    delays_ns = channel.apparent_delay_ns(np.array(locked) - _FIRST_S + 0.5)
    delays_ns += np.random.default_rng(channel.seed).normal(0, sigma_ns, len(locked))
    advance(seconds[-1] + 1 - _FIRST_S)
    return {s: (each, sigma_ns) for s, each in zip(locked, delays_ns.tolist(), strict=True)}


def _through_gateware(channel: Channel, seconds: Sequence[int], advance: Advance) -> _Readings:
    since_s = [second - _FIRST_S for second in seconds]
    gaps = tuple((last + 1, back) for last, back in pairwise(since_s) if back > last + 1)
    channel = replace(channel, waveform=_transmitted_waveform(), outages=gaps)
    blocks = reporting(channel.blocks(since_s[-1] + 1), advance)
    return {
        _FIRST_S + each.second: (each.delay_ns, each.sigma_ns)
        for each in measurements(serial_bytes(receiver_station(Engine.RTL), blocks))
        if each.delay_ns is not None
    }


def asf_corrections(
    scenario: Scenario, reference: dict[int, Delay], remote: dict[int, Delay]
) -> Iterator[list[StationCorrection]]:
    """What `rmode run` would have for its broadcaster, as each second from 0 begins."""
    site = site_file(scenario)
    path = RemotePath(site, site.remote[0])
    for second in range(_FIRST_S, scenario.end_s):
        if second in reference and second in remote:
            path.measure(reference[second], remote[second], None)
        if second >= -1:
            yield station_corrections(site, {path.name: path.correction(START_UTC + second, None)})


def site_file(scenario: Scenario) -> Site:
    """All that the station is told. Each end's antennas are in one place."""
    near, far = (
        scenario.station[scenario.number_of(name)].model_dump(exclude={"emission_error_ns"})
        for name in (scenario.asf_station.transmitter, scenario.asf_station.remote)
    )
    remote = {
        "equipment_delay_ns": EQUIPMENT_NS[REMOTE],
        "stations": list(range(len(scenario.station))),
        "transmitter": far if scenario.asf_station.two_way else None,
    }
    return Site.model_validate(
        {
            "transmitter": near,
            "reference": near | {"equipment_delay_ns": EQUIPMENT_NS[REFERENCE]},
            "remote": [far | remote],
            "two_way": {"turn_s": scenario.asf_station.turn_s},
            "broadcast": {"port": "simulated"},
        }
    )
