"""Runs a scenario from its clocks to its ships' NMEA."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from rmode_host.broadcast import StationCorrection
from rmode_host.navigation import Fix, Range, RangeCorrection, nmea_sentences
from rmode_sim.engine import Engine
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress
from rmode_sim.trial.asf_station import asf_corrections, asf_seconds, receiver_delays
from rmode_sim.trial.bursts import incoming_bursts
from rmode_sim.trial.clocks import PpsRecord
from rmode_sim.trial.randomness import stream
from rmode_sim.trial.ranging import ranges_at_baseband, ranges_on_board, slot_utc_ns
from rmode_sim.trial.scenario import GnssOutage, Scenario, Ship
from rmode_sim.trial.ship import Mode, corrected, fixes_of, heard_corrections
from rmode_sim.trial.shore import OnAir, broadcast
from rmode_sim.trial.transmitters import transmitters
from rmode_sim.trial.two_way import two_way_corrections
from rmode_sim.trial.world import MONITOR, REFERENCE, REMOTE, World, clock_sites, site_of

_Progress = Callable[[str, float, str], AbstractContextManager[Advance]]


class ShipLog(NamedTuple):
    ship: Ship
    corrections: list[RangeCorrection]
    ranges: list[Range]
    """With their corrections, from the first that had one."""
    fixes: dict[Mode, list[Fix]]
    nmea: dict[Mode, str]


class Trial(NamedTuple):
    world: World
    engine: Engine
    pps_record: str | None
    on_air: list[OnAir]
    ships: list[ShipLog]


def run_trial(
    scenario: Scenario,
    seed: int = 0,
    engine: Engine = Engine.MODEL,
    record: PpsRecord | None = None,
    modes: Sequence[Mode] = tuple(Mode),
    *,
    quiet: bool = False,
) -> Trial:
    """Shows its progress on standard error, unless `quiet`."""
    shown: _Progress = _unshown if quiet else progress
    with shown("Settling the clocks", len(clock_sites(scenario)), "clocks") as advance:
        world = World(scenario, seed, engine, record, advance)
    return _navigate(world, _ranges(world, engine, shown), engine, record, modes, shown)


def run_then_jammed(
    scenario: Scenario, outage: GnssOutage, seed: int = 0, record: PpsRecord | None = None
) -> list[Trial]:
    """Filtered fixes on the models, without the outage and with it, for little more than one run.

    An outage moves bursts by nanoseconds, and leaves their noise and echoes. So each is timed once,
    and keeps its error.
    """
    faulty = scenario.model_copy(update={"fault": (*scenario.fault, outage)})
    plain, jammed = (World(each, seed, record=record) for each in (scenario, faulty))
    ranges, moved = _ranges(plain, Engine.MODEL, _unshown), {}
    slots_ns = [slot_utc_ns(slot) for slot in plain.slots.ravel().tolist()]
    for site, timed in ranges.items():
        shifts_m = jammed.paths[site].clocks_m - plain.paths[site].clocks_m
        shift_m = dict(zip(slots_ns, shifts_m.ravel().tolist(), strict=True))
        moved[site] = [
            each._replace(pseudorange_m=each.pseudorange_m + shift_m[each.utc_ns]) for each in timed
        ]
    return [
        _navigate(world, own, Engine.MODEL, record, [Mode.FILTERED], _unshown)
        for world, own in ((plain, ranges), (jammed, moved))
    ]


def _navigate(
    world: World,
    ranges: dict[str, list[Range]],
    engine: Engine,
    record: PpsRecord | None,
    modes: Sequence[Mode],
    shown: _Progress,
) -> Trial:
    scenario, seed, asf = world.scenario, world.seed, _asf(world, engine, shown)
    on_air = broadcast(scenario, ranges[MONITOR], asf, stream(seed, "transponder"))

    ships = []
    with shown("Fixing", len(scenario.ship) * len(modes), "runs") as advance:
        for ship in scenario.ship:
            site = site_of(ship)
            heard = list(heard_corrections(scenario, on_air, stream(seed, "messages", site)))
            log = ShipLog(ship, heard, corrected(ranges[site], heard), {}, {})
            for mode in modes:
                used = ranges[site] if mode == Mode.UNCORRECTED else log.ranges
                log.fixes[mode] = fixes_of(scenario, ship, used, mode)
                log.nmea[mode] = "".join(map(nmea_sentences, log.fixes[mode]))
                advance(1)
            ships.append(log)
    return Trial(world, engine, record.name if record else None, on_air, ships)


def _unshown(title: str, total: float, unit: str) -> AbstractContextManager[Advance]:
    return nullcontext(lambda amount: None)


def _asf(world: World, engine: Engine, shown: _Progress) -> Iterator[list[StationCorrection]]:
    if world.scenario.asf_station.two_way:
        return two_way_corrections(world)
    with shown("Measuring the ASF", len(asf_seconds(world.scenario)), "s") as advance:
        reference, remote = map_on_all_cores(
            lambda site, advance: receiver_delays(world, site, engine, advance),
            (REFERENCE, REMOTE),
            lambda seconds: advance(seconds / 2),
        )
    return asf_corrections(world.scenario, reference, remote)


def _ranges(world: World, engine: Engine, shown: _Progress) -> dict[str, list[Range]]:
    sites, signal = list(world.tracks), world.scenario.signal
    senders = transmitters(world.scenario, world.seed, engine)

    def at_baseband(site: str, advance: Advance) -> list[Range]:
        rng = stream(world.seed, "noise", site)
        return ranges_at_baseband(incoming_bursts(world, site, senders), signal, rng, advance)

    with shown("Timing bursts", len(sites) * world.slots.size, "bursts") as advance:
        if engine == Engine.RTL:
            incoming = [list(incoming_bursts(world, site, senders)) for site in sites]
            ranges = ranges_on_board(incoming, signal, stream(world.seed, "noise"), advance)
        else:
            ranges = map_on_all_cores(at_baseband, sites, advance)
    return dict(zip(sites, ranges, strict=True))
