"""The comparison of two ends' GNSS pulses, each of which is one half of a real record."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.two_way.scene import NOISE_NS
from rmode_sim.clock import OscillatorModel, Scenario, run_clock
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.clock.transfer import Transfer, run_transfer
from rmode_sim.engine import Engine

_Floats = NDArray[np.float64]
_LOCKED_S = 1500
_OUT_NS = 150
_RATES_NS_S = 0.01, 0.1, 1, 10, 20
_STRETCHES = 4


def measure(options: BenchOptions) -> Iterator[Figure]:
    if options.pps_record is None:
        yield Figure("not measured", np.nan, "", None, "needs --pps-record")
        return
    record_ns = 1e9 * read_pps_record(options.pps_record)
    halves = np.stack(np.split(record_ns[len(record_ns) % 2 :] - record_ns.mean(), 2))
    count, apart_ns = halves.shape[1], np.abs(halves[0] - halves[1]).max()
    for steers in False, True:
        case = f"{count / 3600:.0f} h, up to {apart_ns:.0f} ns apart, {_follows(steers)}"
        alarmed_s = int(_alarm(halves, steers, options.seed).sum())
        yield Figure("false alarm", alarmed_s, "s", Target(0, 0), case)
    for rate_ns_s in _RATES_NS_S:
        seconds = _LOCKED_S + round(_OUT_NS / rate_ns_s) + 10
        pull_ns = rate_ns_s * np.maximum(np.arange(seconds) - _LOCKED_S, 0)
        starts = np.linspace(0, count - seconds, _STRETCHES).astype(int).tolist()
        out_ns = []
        for n, (start, sign) in enumerate(product(starts, (1, -1))):
            pulses_ns = halves[:, start : start + seconds].copy()
            pulses_ns[n // 2 % 2] += sign * pull_ns
            alarm = _alarm(pulses_ns, n >= _STRETCHES, options.seed + n)
            out_ns.append(pull_ns[alarm.argmax()] if alarm.any() else np.inf)
        case = f"{rate_ns_s:g} ns/s, the worst of {len(out_ns)}: either end, either way"
        yield Figure(
            "alarm when the pulse is out by", max(out_ns), "ns", Target(most=_OUT_NS), case
        )


def _follows(steers: bool) -> str:
    return "with time transfer" if steers else "each end on its own GNSS"


def _alarm(pulses_ns: _Floats, steers: bool, seed: int) -> NDArray[np.bool_]:
    """The hub's clock follows its own pulses, however they are pulled."""
    hub_ns, remote_ns = pulses_ns
    hub = run_clock(Scenario(hub_ns, start_error_ns=0.0, seed=seed), Engine.MODEL)
    frequencies = OscillatorModel(offset=-1e-10).frequencies(
        len(hub_ns), np.random.default_rng(seed + 1)
    )
    scenario = Transfer(hub.error_ns, frequencies, remote_ns, hub_ns, steers, NOISE_NS, seed=seed)
    return run_transfer(scenario).parted
