"""The beacon's RTL, commanded through its UART and measured at its DAC's pins."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, CHANNEL_HZ, MAX_SLOTS, SLOT_BITS
from rmode_gateware.beacon_plan import Pattern
from rmode_gateware.plan import DEFAULT_IF_HZ
from rmode_gateware.vdes_plan import SEQUENCE_BITS, default_sequence
from rmode_host.ais import armour
from rmode_host.beacon.messages import ais_pattern, base_station_report
from rmode_sim.ais import as_cs16
from rmode_sim.ais.messages import FIVE_SLOT_BITS, random_message
from rmode_sim.bench.beacon.estimators import ais_lateness_ns, mask_margin_db, vdes_errors
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.toa.programs import RATE_HZ, Raw, Run, run_peer, run_toa
from rmode_sim.engine import Engine
from rmode_sim.stations.beacon import BeaconRtl, SentBurst, sent_burst

_ON_TIME = Target(-0.3, 0.3)
_IFS_HZ = DEFAULT_IF_HZ, 592_500, 2_000_000.7, 4_600_000
"""With the three ways in which a slot can lie between clocks, these make twelve cases."""
_PEER_BITS = 1000
"""The longest message that AIS-catcher 0.70 has room for. It takes five slots too."""
_SPACING_S = (MAX_SLOTS + 1) * SLOT_BITS / BIT_HZ


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    messages = [base_station_report(4130001, 38.8, 121.5, 1_800_000_000 + n, n) for n in range(6)]
    messages += [random_message(rng, bits) for bits in [168] * 4 + [_PEER_BITS, FIVE_SLOT_BITS]]
    sequences = [default_sequence(name) for name in "1234"]
    sequences += [(0,) * SEQUENCE_BITS, tuple(rng.integers(2, size=SEQUENCE_BITS).tolist())]
    patterns = [*map(ais_pattern, messages), *map(Pattern.of_sequence, sequences)]
    cases = list(zip(patterns, cycle(range(3)), cycle(_IFS_HZ)))
    bursts = [sent_burst(pattern, Engine.RTL, *when) for pattern, *when in cases]

    models = (sent_burst(pattern, Engine.MODEL, *when) for pattern, *when in cases)
    unlike = sum(
        ours.start_s != its.start_s or not np.array_equal(ours.samples, its.samples)
        for ours, its in zip(bursts, models, strict=True)
    )
    yield Figure("beacon's bursts unlike the model's", unlike, "", Target(0, 0), f"of {len(cases)}")
    yield from _vdes(bursts[len(messages) :], sequences)
    yield from _ais(bursts[: len(messages)], messages)
    yield from _decoders(bursts[: len(messages)], messages, options)


def _vdes(bursts: Sequence[SentBurst], sequences: Sequence[tuple[int, ...]]) -> Iterator[Figure]:
    late_ns, errors = zip(*map(vdes_errors, (b.envelope for b in bursts), sequences), strict=True)
    case = f"worst of {len(bursts)}"
    yield Figure("beacon's VDES lateness", max(late_ns, key=abs), "ns", _ON_TIME, case)
    yield Figure("beacon's VDES error vector", max(errors), "% rms", Target(most=2), case)
    last = BeaconRtl().send(Pattern.of_sequence(sequences[0]), 1, 74, DEFAULT_IF_HZ)
    last_ns, _ = vdes_errors(last.envelope, sequences[0])
    yield Figure("the same across a PPS, lateness", last_ns, "ns", _ON_TIME, "whole seconds")


def _ais(bursts: Sequence[SentBurst], messages: Sequence[bytes]) -> Iterator[Figure]:
    case = f"worst of {len(bursts)}"
    late_ns = map(ais_lateness_ns, (each.envelope for each in bursts), messages)
    yield Figure("beacon's AIS lateness", max(late_ns, key=abs), "ns", _ON_TIME, case)
    margin_db = min(mask_margin_db(each.envelope, each.end_s) for each in bursts)
    yield Figure("beacon's AIS, inside the mask by", margin_db, "dB", Target(least=0), case)


def _decoders(
    bursts: Sequence[SentBurst], messages: Sequence[bytes], options: BenchOptions
) -> Iterator[Figure]:
    with TemporaryDirectory(prefix="rmode-beacon-") as folder:
        path = Path(folder, "beacon.cs16")
        _write_recording(path, bursts, np.random.default_rng(options.seed))
        yield _decoded("rmode toa", run_toa(Raw(path)), messages)
        if options.peer:
            fitting = [each for each in messages if 8 * len(each) <= _PEER_BITS]
            # Its plain FM receiver. The default one loses some long bursts of perfect GMSK too.
            yield _decoded("AIS-catcher", run_peer(options.peer, Raw(path), "-m", "0"), fitting)


def _write_recording(path: Path, bursts: Sequence[SentBurst], rng: np.random.Generator) -> None:
    """On each channel in turn, 50 dB above a receiver's noise."""
    times_s = np.arange((len(bursts) + 1) * _SPACING_S * RATE_HZ) / RATE_HZ
    samples = rng.normal(0, 0.002, 2 * len(times_s)).view(np.complex128)
    for number, (burst, channel) in enumerate(zip(bursts, cycle("AB")), 1):
        carrier = np.exp(1j * math.tau * (CHANNEL_HZ[channel] - CENTER_HZ) * times_s)
        samples += burst.envelope(times_s - (number - 0.5) * _SPACING_S) * carrier
    path.write_bytes(as_cs16(samples.astype(np.complex64), 2))


def _decoded(name: str, run: Run, messages: Sequence[bytes]) -> Figure:
    """How many of the messages it printed, in one sentence or several."""
    text = "".join(re.findall(r"!AIVDM,(?:\w*,){4}([^,]*),", "".join(run.lines)))
    count = sum(armour(message)[0] in text for message in messages)
    every, case = Target(len(messages), len(messages)), f"up to {8 * max(map(len, messages))} bits"
    return Figure(f"beacon's AIS, decoded by {name}", count, "messages", every, case)
