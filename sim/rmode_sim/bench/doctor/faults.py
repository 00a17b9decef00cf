"""Each fault of an ADC is found and named, and a sound one raises no alarm."""

import math
import re
from collections.abc import Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from rmode_gateware.adc_frames import AdcWiring
from rmode_gateware.plan import ADC_BITS
from rmode_host.doctor import Result
from rmode_host.doctor.carriers import folded_hz
from rmode_sim.bench.doctor.scenes import random_if_hz, random_scene
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.stations.miswiring import WiredAdc

_ALARMS = Result.FAIL, Result.WARN
_PINS = range(ADC_BITS)
_WIRINGS = [AdcWiring(*flags) for flags in product((0, 1), repeat=3)]
_ADVISED_RMS = 400
_CLEAR_CN0_DBHZ = 65


class _Fault(NamedTuple):
    adc: WiredAdc
    pattern: str
    """Of what the check must have found."""
    check: str = "adc_pins"


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, runs = np.random.default_rng(options.seed), options.seconds
    yield _false_alarms("sound boards", rng, runs, (50, 550), ())
    extremes = ("adc_level", "adc_clipping")
    yield _false_alarms("weak or clipped boards' wiring", rng, runs // 2, (1, 30_000), extremes)
    for name, faults in _faults():
        yield _found(name, faults, rng)
    for bursts, most_hz in (False, 100), (True, 500):
        yield _if_error(rng, math.ceil(runs / 10), bursts, most_hz)


def _false_alarms(
    name: str, rng: np.random.Generator, runs: int, rms: tuple[int, int], fair: tuple[str, ...]
) -> Figure:
    alarms = []
    for run in range(runs):
        scene = random_scene(rng, math.exp(rng.uniform(*np.log(rms))), bursts=run % 4 == 3)
        wiring = _WIRINGS[rng.integers(len(_WIRINGS))]
        checks, tuning = scene.examined(WiredAdc(wiring=wiring), wiring)
        results = {name: check.result for name, check in checks.items()} | {"if": tuning.verdict[0]}
        if raised := [key for key in results if results[key] in _ALARMS and key not in fair]:
            alarms.append(f"{raised[0]} on {scene.case}")
    case = f"{runs} boards, {rms[0]} to {rms[1]} counts rms"
    return Figure(f"false alarms on {name}", len(alarms), "", Target(0, 0), _with(case, alarms))


def _faults() -> Iterator[tuple[str, list[_Fault]]]:
    adcs = [WiredAdc(wiring=wiring) for wiring in _WIRINGS] * 2
    # Two's complement is offset binary with its top pin inverted.
    codings = [WiredAdc(flipped=(_PINS[-1],)), *(a for a in adcs if not a.wiring.offset_binary)]
    yield "codings", [_Fault(adc, "twos-complement", "adc_coding") for adc in codings]
    yield "orders", [_Fault(adc, "msb-first", "adc_order") for adc in adcs if adc.wiring.msb_first]
    yield (
        "stuck pins",
        [
            _Fault(WiredAdc(stuck={pin: level}), f"adc_data {pin} is stuck at {level}")
            for pin, level in product(_PINS, (0, 1))
        ],
    )
    yield (
        "swapped pairs",
        [
            _Fault(WiredAdc(swapped=((a, b),)), f"adc_data {a} and {b} are swapped")
            for a, b in combinations(_PINS, 2)
        ],
    )
    rows = WiredAdc(swapped=tuple((pin, pin + 1) for pin in _PINS[::2]))
    yield "exchanged rows", [_Fault(rows, "adc_data 4 and 5 are swapped")] * 6
    # Below half scale the top two are each other's inverse, so joining them holds both low.
    yield (
        "joined neighbours",
        [
            _Fault(WiredAdc(bridged=((a, b),)), f"adc_data {a} (and {b} are joined|is stuck at 0)")
            for a, b in pairwise(_PINS)
        ],
    )
    yield (
        "inverted pins",
        [_Fault(WiredAdc(flipped=(pin,)), f"adc_data {pin} is inverted") for pin in _PINS[:-1]],
    )
    yield (
        "wrong levels",
        [
            *(_Fault(WiredAdc(gain_db), "counts", "adc_level") for gain_db in (-48, -43)),
            *(_Fault(WiredAdc(gain_db), "sample", "adc_clipping") for gain_db in (14, 20, 30, 40)),
        ],
    )


def _found(name: str, faults: list[_Fault], rng: np.random.Generator) -> Figure:
    missed = []
    for run, fault in enumerate(faults):
        scene = random_scene(rng, _ADVISED_RMS, bursts=run % 4 == 3)
        checks, wiring = scene.examined(fault.adc)[0], fault.adc.wiring
        alarms = {name: check.found for name, check in checks.items() if check.result in _ALARMS}
        fair = {"adc_coding": not wiring.offset_binary, "adc_order": wiring.msb_first}
        fair["adc_inversion"] = fault.adc.gain_db > 0  # The gain makes the offset a true DC level.
        unfair = {name for name in alarms if name != fault.check and not fair.get(name)}
        if unfair or not re.search(fault.pattern, alarms.get(fault.check, "")):
            missed.append(f"{fault.pattern} on {scene.case}, where it says {alarms}")
    case = _with(f"{len(faults)} boards at {_ADVISED_RMS} counts rms", missed)
    return Figure(f"{name} missed or misnamed", len(missed), "", Target(0, 0), case)


def _if_error(rng: np.random.Generator, runs: int, bursts: bool, most_hz: float) -> Figure:
    """Of the IF that is advised, as the ADC sees it, to a board that is set to another."""
    errors_hz = []
    for _ in range(runs):
        scene = random_scene(rng, _ADVISED_RMS, bursts=bursts, least_cn0_dbhz=_CLEAR_CN0_DBHZ)
        advised_hz = scene.examined(WiredAdc(), tuned_hz=random_if_hz(rng))[1].if_hz or math.nan
        errors_hz.append(abs(folded_hz(advised_hz) - folded_hz(scene.if_hz)))
    name = f"worst error of the advised IF, {'AIS' if bursts else 'BPSK'}"
    case = f"{runs} boards from {_CLEAR_CN0_DBHZ} dB-Hz up"
    return Figure(name, float(np.max(errors_hz)), "Hz", Target(most=most_hz), case)


def _with(case: str, examples: list[str]) -> str:
    return "; ".join([case, *examples])
