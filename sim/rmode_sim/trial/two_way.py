"""A two-way ASF station: each end's delays by their scatter, and the station's corrections."""

from collections.abc import Iterator

import numpy as np

from rmode_host.asf import Delay
from rmode_host.broadcast import StationCorrection
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.station.ends import EndSecond, schedules
from rmode_host.station.on_air import station_corrections
from rmode_host.station.two_way_path import TwoWayPath
from rmode_sim.channel import Channel, delay_bound_m
from rmode_sim.trial.asf_station import (
    EQUIPMENT_NS,
    GAIN_DB,
    asf_seconds,
    measured_path,
    site_file,
)
from rmode_sim.trial.clocks import calibration_error_ns
from rmode_sim.trial.randomness import stream
from rmode_sim.trial.scenario import START_UTC
from rmode_sim.trial.world import REFERENCE, REMOTE, World

_EARLY_TURNS = 6
"""Before second 0, so that there is a correction by then."""


def two_way_corrections(world: World) -> Iterator[list[StationCorrection]]:
    """What `rmode run` would have for its broadcaster, as each second from 0 begins."""
    scenario, site = world.scenario, site_file(world.scenario)
    schedule = schedules(site)[site.remote[0].name]
    path, first_s = TwoWayPath(site, site.remote[0], schedule), -_EARLY_TURNS * schedule.turn_s
    seconds, on_air = range(first_s, scenario.end_s), set(asf_seconds(scenario, first_s))
    places = [schedule.place_at(START_UTC + second) for second in seconds]
    turns = [place.turn for place in places]
    # A turn's first second gives no delay, as in the gateware.
    heard = [s in on_air and place.age_s > 0 for s, place in zip(seconds, places, strict=True)]
    ends = (_end_seconds(world, own, seconds, turns, heard) for own in range(2))
    for second, hub, remote in zip(seconds, *ends, strict=True):
        path.exchange(START_UTC + second, hub, remote, None)
        if second >= -1:
            yield station_corrections(site, {path.name: path.correction(START_UTC + second, None)})


def _end_seconds(
    world: World, own: int, seconds: range, turns: list[int], heard: list[bool]
) -> Iterator[EndSecond]:
    """Of the end that sends in the turn `own`."""
    settings, times_s = world.scenario.asf_station, np.array(seconds) + 0.5
    clocks = [world.clocks[f"station {name}"] for name in (settings.transmitter, settings.remote)]
    length_m, asf_m = measured_path(world, times_s)
    far_m = length_m + asf_m + clocks[1 - own].late_m(times_s) - clocks[own].late_m(times_s)
    near, site = np.equal(turns, own), (REFERENCE, REMOTE)[own]
    near_m, distant_m = (
        delay_bound_m(settings.cn0_dbhz + GAIN_DB[each], Channel.bandwidth_hz)
        for each in (REFERENCE, REMOTE)
    )
    sigmas_ns = np.where(near, near_m, distant_m) / METRES_PER_NS
    delays_ns = np.where(near, 0, far_m) / METRES_PER_NS + EQUIPMENT_NS[site]
    delays_ns += own * calibration_error_ns(world.scenario, world.seed)
    delays_ns += stream(world.seed, "receiver", site).normal(0, sigmas_ns)
    valid = np.isfinite(delays_ns) & heard
    for second, turn, is_valid, delay_ns, sigma_ns in zip(
        seconds, turns, valid, delays_ns.tolist(), sigmas_ns.tolist(), strict=True
    ):
        delay = Delay(START_UTC + second, delay_ns, sigma_ns) if is_valid else None
        yield EndSecond(turn, turn == own, delay, None, clocks[own].steering_ns_s(second))
