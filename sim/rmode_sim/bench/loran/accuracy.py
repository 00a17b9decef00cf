"""Timing against the Cramér-Rao bound, and Eurofix against damage."""

from collections.abc import Iterator

import numpy as np

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats
from rmode_host.loran import Arrival, Message, receive
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.loran import Air, Transmitter, Wave, bound_of, frame_symbols
from rmode_sim.loran.scenes import source_of
from rmode_sim.progress import progress

_GRI, _EMITTED_S = 6731, 27_300e-6
_CASES = (
    (12_000, 5, None),
    (12_000, 25, None),
    (12_000, 25, Wave(103e-6, 0)),
    (12_000, 25, Wave(62e-6, -6)),
    (48_000, 15, None),
    (48_000, 20, Wave(42e-6, 6)),
)
"""The rate, a pulse's SNR in dB, and the sky wave."""
_CYCLE_NS = 1e9 / plan.CARRIER_HZ
_DAMAGED = plan.PARITY_SYMBOLS // 2
_NEAR_BOUND = Target(most=1.2)


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    with progress("Loran timing", len(_CASES), "cases") as advance:
        for rate_hz, snr_db, sky in _CASES:
            yield from _timing(rate_hz, snr_db, sky, 2 * options.seconds, rng)
            advance(1)
    yield from _repair(options.seconds // 4, rng)


def _timing(
    rate_hz: int, snr_db: float, sky: Wave | None, seconds: int, rng: np.random.Generator
) -> Iterator[Figure]:
    delay_s, symbols = rng.uniform(1e-3, 4e-3), list(rng.integers(len(plan.PATTERNS), size=997))
    sent = Transmitter(_GRI, delay_s, snr_db, _EMITTED_S, [sky] if sky else [], symbols=symbols)
    results = receive([source_of(Air([sent], rate_hz), seconds, rng)], gris=[_GRI])
    arrivals = [each for each in results if isinstance(each, Arrival)]

    def column(name: str) -> Floats:
        return np.array([getattr(each, name) for each in arrivals] or [None], float)

    bound, true_ns = bound_of(sent, rate_hz), (delay_s + _EMITTED_S) * 1e9
    case = f"{rate_hz // 1000} kS/s, {snr_db} dB, "
    case += f"sky {sky.delay_s * 1e6:.0f} µs at {sky.level_db:+} dB" if sky else "no sky wave"
    carriers_ns = (column("carrier_ns") - true_ns + _CYCLE_NS / 2) % _CYCLE_NS - _CYCLE_NS / 2
    for name, errors_ns, bound_s in (
        ("envelope", column("envelope_ns") - true_ns, bound.envelope_s),
        ("carrier", carriers_ns, bound.carrier_s),
    ):
        ratio, about = _rms(errors_ns) / bound_s / 1e9, f"{case}; bound {bound_s * 1e9:.1f} ns"
        yield Figure(f"simulated: {name} against the bound", ratio, "x", _NEAR_BOUND, about)
    honesty = _rms((column("delay_ns") - delay_s * 1e9) / column("sigma_ns"))
    about = f"{case}; cycle identified in {column('cycle_identified').mean():.0%}"
    yield Figure("simulated: error against sigma", honesty, "x", Target(0.8, 1.2), about)


def _repair(frames: int, rng: np.random.Generator) -> Iterator[Figure]:
    sent = [int(each) for each in rng.integers(1 << plan.MESSAGE_BITS, size=frames)]
    symbols = np.array([frame_symbols(bits) for bits in sent])
    for frame in symbols:
        places = rng.choice(plan.FRAME_SYMBOLS, _DAMAGED, replace=False)
        frame[places] ^= rng.integers(1, len(plan.PATTERNS), _DAMAGED)
    air = Air([Transmitter(_GRI, 2e-3, 25, _EMITTED_S, symbols=list(symbols.ravel()))])
    seconds = round((frames + 2) * plan.FRAME_SYMBOLS * _GRI * plan.GRI_UNIT_NS / 1e9)
    results = receive([source_of(air, seconds, rng)], gris=[_GRI])
    found = {each.bits for each in results if isinstance(each, Message)}
    case = f"{frames} frames, each with {_DAMAGED} symbols damaged"
    yield Figure(
        "simulated: messages missed or wrong", len(found ^ set(sent)), "", Target(0, 0), case
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
