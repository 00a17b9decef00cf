"""The share of weak 168-bit messages that `rmode toa` decodes, and how many it gets wrong."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure as Picture

from rmode_host.ais import armour
from rmode_sim.ais import every_second_slot
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.toa.programs import Raw, run_peer, run_toa, write_recording
from rmode_sim.progress import progress

_CN0S_DBHZ = (42, 43, 44, 45, 46, 47, 48, 50, 52)
_TARGETS = {45: Target(least=80), 47: Target(least=80)}
_BURSTS_PER_SECOND_ASKED = 10
_OURS, _PEER = "rmode toa", "AIS-catcher"


def measure(options: BenchOptions) -> Iterator[Figure]:
    count = _BURSTS_PER_SECOND_ASKED * options.seconds
    shares: dict[str, list[float]] = {_OURS: [], _PEER: []} if options.peer else {_OURS: []}
    wrong = 0
    with (
        TemporaryDirectory() as folder,
        progress("Sensitivity", len(_CN0S_DBHZ), "levels") as advance,
    ):
        raw = Raw(Path(folder, "weak.cs16"))
        for cn0_dbhz in _CN0S_DBHZ:
            rng = np.random.default_rng([options.seed, cn0_dbhz])
            bursts = every_second_slot(rng, cn0_dbhz, count)
            write_recording(raw, bursts, rng)
            sent = {armour(burst.message)[0] for burst in bursts}
            heard = set(run_toa(raw).payloads)
            wrong += len(heard - sent)
            shares[_OURS].append(100 * len(heard & sent) / count)
            case = f"{count} bursts"
            if options.peer:
                heard = set(run_peer(options.peer, raw).payloads)
                shares[_PEER].append(100 * len(heard & sent) / count)
                case += f"; {_PEER} {shares[_PEER][-1]:.1f} %"
            name = f"decoded at {cn0_dbhz} dB-Hz"
            yield Figure(name, shares[_OURS][-1], "%", _TARGETS.get(cn0_dbhz), case)
            advance(1)
    total = count * len(_CN0S_DBHZ)
    yield Figure("wrong messages", 100 * wrong / total, "%", None, f"{wrong} from {total} bursts")
    if options.plots:
        _plot(shares, options.plots / "toa-sensitivity.png")


def _plot(shares: dict[str, list[float]], path: Path) -> None:
    picture = Picture(figsize=(6, 3.6), layout="constrained")
    axes = picture.subplots()
    for label, decoded in shares.items():
        axes.plot(_CN0S_DBHZ, decoded, "o-", ms=4, label=label)
    axes.axhline(80, color="0.4", linestyle=":", label="the standard's 80 %")
    axes.set(title="168-bit messages, simulated", xlabel="C/N0 (dB-Hz)", ylabel="Decoded (%)")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    picture.savefig(path, dpi=100)
