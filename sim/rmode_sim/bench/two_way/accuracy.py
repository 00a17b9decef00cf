"""Two-way ASF from logs that hold only times and delays, and from the running station."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.two_way_frames import DEFAULT_TURN_S
from rmode_host import asf
from rmode_host.asf.two_way import correct_two_way
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.two_way.rig import Rig
from rmode_sim.bench.two_way.scene import (
    NOISE_NS,
    NS_PER_M,
    START_UTC,
    asf_m,
    fixed_delay_ns,
    rms,
    two_way_site,
)
from rmode_sim.clock import OscillatorModel, Scenario, run_clock
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.engine import Engine

_Floats = NDArray[np.float64]
_LOCKED_S = 1200


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, seconds = np.random.default_rng(options.seed), 100 * options.seconds
    hub, remote = (OscillatorModel(offset=each).frequencies(seconds, rng) for each in (4e-10, 0))
    yield from _from_logs(2000 + 1e9 * np.cumsum(hub - remote), rng, "free rubidiums")
    if options.pps_record is None:
        yield Figure("GPS clocks not measured", np.nan, "", None, "needs --pps-record")
    else:
        record_ns = 1e9 * read_pps_record(options.pps_record)
        hub, remote = (
            half[: seconds + _LOCKED_S] for half in np.split(record_ns[len(record_ns) % 2 :], 2)
        )
        yield from _from_logs(remote - hub, rng, "bare GPS pulses")
        hub, remote = (
            run_clock(Scenario(each, seed=options.seed + n), Engine.MODEL).error_ns[_LOCKED_S:]
            for n, each in enumerate((hub, remote))
        )
        yield from _from_logs(remote - hub, rng, "rubidiums steered by the GPS record")
    yield from _live(options)


def logs_of(late_ns: _Floats, rng: np.random.Generator) -> list[asf.DelaySeries]:
    """The hub's and the remote's, whose PPS is so late each second. A turn's first is lost."""
    second = np.flatnonzero(np.arange(len(late_ns)) % DEFAULT_TURN_S)
    sender, logs = second // DEFAULT_TURN_S % 2, []
    for end in 0, 1:
        delay_ns = np.where(sender, fixed_delay_ns(end, 1), fixed_delay_ns(end, 0))
        delay_ns += (sender != end) * NS_PER_M * asf_m(second + 0.5)
        delay_ns += (sender - end) * late_ns[second] + rng.normal(0, NOISE_NS, len(second))
        logs.append(asf.DelaySeries(map(asf.Delay, (START_UTC + second).tolist(), delay_ns)))
    return logs


def _from_logs(late_ns: _Floats, rng: np.random.Generator, clocks: str) -> Iterator[Figure]:
    site, (hub, remote) = two_way_site(calibrated=False), logs_of(late_ns, rng)
    logs = {site.remote[0].name: remote}
    rows = [(each.utc, each.asf_m, each.sigma_m) for each in correct_two_way(site, hub, logs)]
    utc, found_m, sigma_m = np.array(rows).T
    error_m = rms(found_m - asf_m(utc - START_UTC + 0.5))
    case = f"{clocks}, {len(late_ns)} s"
    yield Figure("ASF, rms", error_m, "m", Target(most=0.2), case)
    yield Figure("longest wait for a value", np.diff(utc).max(), "s", Target(most=12), case)
    yield Figure("sigma over the error", rms(sigma_m) / error_m, "", Target(0.75, 1.25), case)
    rows = [(each.utc, each.asf_m, 0) for each in asf.correct(two_way_site(), hub, logs)]
    utc, found_m, _ = np.array(rows).T
    one_way_m = (found_m - asf_m(utc - START_UTC + 0.5))[
        (utc - START_UTC) // DEFAULT_TURN_S % 2 == 0
    ]
    yield Figure("one-way, calibrated, rms", rms(one_way_m), "m", None, case)


def _live(options: BenchOptions) -> Iterator[Figure]:
    for remotes in 1, 3:
        rig = Rig(two_way_site(remotes, calibrated=False), options.seed)
        rig.run(_LOCKED_S)
        rows = [(each.utc, each.asf_m, each.sigma_m) for each in rig.run(10 * options.seconds)]
        utc, found_m, sigma_m = np.array(rows, float).T
        error_m, case = (
            rms(found_m - asf_m(utc - START_UTC + 0.5)),
            f"{remotes} remotes, each second",
        )
        yield Figure("the station's ASF, rms", error_m, "m", Target(most=0.2), case)
        yield Figure("its sigma over the error", rms(sigma_m) / error_m, "", None, case)
