"""Every site's rubidium clock, disciplined by the gateware's loop to a GNSS PPS of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmode_gateware.clock_plan import ClockOptions, Oscillator
from rmode_gateware.frames import ClockReport
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS, Floats
from rmode_sim import clock
from rmode_sim.channel import Channel, delay_bound_m
from rmode_sim.clock.transfer import Transfer, TransferRun, run_transfer
from rmode_sim.engine import Engine
from rmode_sim.progress import Advance
from rmode_sim.trial.randomness import stream, wander
from rmode_sim.trial.scenario import AsfOutage, GnssOutage, Scenario

OPTIONS = ClockOptions(Oscillator.PRS10)
_LOCKED_S = 1000
_GNSS_WANDER_NS = {0.1: 3.5, 20: 4.5, 1000: 3.5, 20_000: 10.0}
"""By time constant in seconds. It is fitted to a GPS receiver's record against a maser."""


class PpsRecord(NamedTuple):
    name: str
    late_s: Floats


@dataclass(frozen=True)
class SiteClock:
    run: clock.ClockRun | TransferRun
    lead_in_s: int

    def late_m(self, times_s: Floats) -> Floats:
        seconds = np.arange(len(self.run.error_ns)) - self.lead_in_s
        return np.asarray(METRES_PER_NS * np.interp(times_s, seconds, self.run.error_ns))

    def report(self, second: int) -> ClockReport:
        """What a site that follows GNSS knows of itself."""
        assert isinstance(self.run, clock.ClockRun)
        return self.run.report(self.lead_in_s + second)

    def steering_ns_s(self, second: int) -> float:
        """How fast the loop makes its PPS earlier."""
        if isinstance(self.run, TransferRun):
            return float(self.run.steering_ns_s[self.lead_in_s + second])
        step, _ = OPTIONS.steering_range or (0.0, 0)
        return 1e9 * step * self.report(second).steering_word


def calibration_error_ns(scenario: Scenario, seed: int) -> float:
    """What a two-way remote's receiver delays by, beyond what its site file says."""
    return scenario.asf_station.calibration_ns * stream(seed, "calibration").standard_normal()


def modelled_gnss_ns(rng: np.random.Generator, seconds: int) -> Floats:
    parts = zip(_GNSS_WANDER_NS.items(), rng.spawn(len(_GNSS_WANDER_NS)), strict=True)
    return np.asarray(sum(rms * wander(own, seconds, tau_s) for (tau_s, rms), own in parts))


def site_clocks(
    scenario: Scenario,
    sites: Sequence[str],
    seed: int,
    engine: Engine,
    record: PpsRecord | None,
    advance: Advance,
) -> dict[str, SiteClock]:
    """No two sites share any GNSS error, though neighbours really do. `advance` counts sites."""
    lead_in_s = scenario.clocks.lead_in_s
    seconds = lead_in_s + scenario.end_s + 2
    if record:
        pulses_ns = _stretches_ns(record, len(sites), seconds, scenario.end_s, seed)
    else:
        pulses_ns = [modelled_gnss_ns(stream(seed, "GNSS", site), seconds) for site in sites]
    oscillator = clock.OscillatorModel(flicker_floor=scenario.clocks.flicker_floor)
    path, outages = scenario.asf_station, _outages(scenario, GnssOutage)
    follower = f"station {path.remote}" if path.time_transfer else None
    clocks: dict[str, SiteClock] = {}
    for site, gnss_ns in sorted(
        zip(sites, pulses_ns, strict=True), key=lambda each: each[0] == follower
    ):
        own_seed = int(stream(seed, "oscillator", site).integers(2**32))
        loop = clock.Scenario(gnss_ns, oscillator, OPTIONS, outages=outages, seed=own_seed)
        if site == follower:
            hub_ns = clocks[f"station {path.transmitter}"].run.error_ns
            transfer = _transfer(scenario, loop, hub_ns + calibration_error_ns(scenario, seed))
            clocks[site] = SiteClock(run_transfer(transfer, engine), lead_in_s)
        else:
            clocks[site] = SiteClock(clock.run_clock(loop, engine), lead_in_s)
        advance(1)
    return clocks


def _transfer(scenario: Scenario, loop: clock.Scenario, hub_ns: Floats) -> Transfer:
    """The same oscillator, kept on the hub's time once GNSS has brought both to lock."""
    rng, path = np.random.default_rng(loop.seed), scenario.asf_station
    return Transfer(
        hub_ns,
        loop.oscillator.frequencies(len(hub_ns), rng),
        np.where(np.arange(len(hub_ns)) < _LOCKED_S, loop.gnss_error_ns, np.nan),
        noise_ns=delay_bound_m(path.cn0_dbhz, Channel.bandwidth_hz) / METRES_PER_NS,
        turn_s=path.turn_s,
        outages=[(0, _LOCKED_S), *_outages(scenario, AsfOutage)],
        seed=int(rng.integers(2**32)),
        steers_from_s=_LOCKED_S,
    )


def _outages(scenario: Scenario, kind: type[GnssOutage | AsfOutage]) -> list[tuple[int, int]]:
    """In seconds from when the clocks began."""
    lead_in_s = scenario.clocks.lead_in_s
    return [
        (lead_in_s + fault.from_s, lead_in_s + fault.to_s)
        for fault in scenario.fault
        if isinstance(fault, kind) and fault.from_s < scenario.end_s
    ]


def _stretches_ns(
    record: PpsRecord, count: int, seconds: int, apart_s: int, seed: int
) -> list[Floats]:
    """As far apart as the record allows. Its mean is cable, and is taken out."""
    spare_s = len(record.late_s) - seconds
    if spare_s < count * apart_s:
        raise InputError(
            f"{record.name}: holds {len(record.late_s)} values, and this trial's {count} clocks"
            f" need {seconds + count * apart_s}"
        )
    rng, late_ns = stream(seed, "record"), 1e9 * (record.late_s - record.late_s.mean())
    starts = (rng.permutation(count) + rng.uniform()) * (spare_s // count)
    return [late_ns[start : start + seconds] for start in starts.astype(int)]
