"""The steps for a receiver's ADC: its pins, its coding and its level."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import OVER_RANGE_BIT, AdcWiring
from rmode_host.doctor.checks import Check, Verdict, failed, passed, skipped, warned
from rmode_host.doctor.evidence import AdcWords
from rmode_host.doctor.wiring import FULL_SCALE, WiringFit, at_a_rail, fit_wiring

_BEST_RMS = 400
_LEAST_RMS = 40
"""Of BPSK, where the ADC's rounding can cost 0.2 m."""
_LEAST_NOISE_RMS = 2
"""Of an AIS receiver, whose bursts need the rest of the range. Rounding then adds 2 % of power."""
_MOST_CLIPPED = 0.01
"""The receiver's own limit."""
_SPARE_BITS = 2
"""A 10-bit ADC leaves so many unused."""
_PLAIN_MEAN = 100
_UNREADABLE = skipped("the words cannot be read yet", "mend the ADC's pins, or give it a signal")


@dataclass(frozen=True)
class AdcStudy:
    adc: AdcWords
    fit: WiringFit
    samples: NDArray[np.float64]
    """By the wiring that fits, which may not be the one that was built."""

    @classmethod
    def of(cls, adc: AdcWords) -> "AdcStudy":
        fit = fit_wiring(adc.words, adc.built)
        return cls(adc, fit, fit.pins.samples(adc.words))

    @property
    def is_constant(self) -> bool:
        return not np.ptp(self.samples)

    @property
    def is_broken(self) -> bool:
        """Bits that matter are lost."""
        stuck_bits = map(self.fit.pins.bit_of, self.fit.stuck)
        lost = any(bit >= _SPARE_BITS for bit in stuck_bits)
        return self.is_constant or lost or bool(self.fit.bridged)

    @property
    def is_decided(self) -> bool:
        return self.fit.decided and not self.is_broken


def wiring_options(wiring: AdcWiring) -> list[str]:
    """As `rmode build` takes them."""
    options = [f"--adc-coding {wiring.coding}", f"--adc-order {wiring.order}"]
    return options + ["--adc-inverted"] * wiring.inverted


def adc_checks(study: AdcStudy, *, bursts: bool) -> Iterator[Check]:
    """With `bursts`, the ADC may see only noise."""
    yield Check("adc_pins", *_pins(study))
    built, fitting = study.adc.built, study.fit.pins.wiring
    verdicts = {
        "adc_coding": _option("--adc-coding", built.coding, fitting.coding),
        "adc_order": _option("--adc-order", built.order, fitting.order),
        "adc_inversion": _inversion(study),
        "adc_level": _level(study, bursts),
    }
    for name, verdict in verdicts.items():
        yield Check(name, *(verdict if study.is_decided else _UNREADABLE))
    yield Check("adc_clipping", *(_UNREADABLE if study.is_broken else _clipping(study)))


def clipping_verdict(share: float) -> Verdict:
    found = f"{100 * share:.2g} % of the samples" if share < 0.995 else "every sample"
    if share > _MOST_CLIPPED / 10:
        return (failed if share > _MOST_CLIPPED else warned)(found, "lower the gain")
    return passed(found)


def _pins(study: AdcStudy) -> Verdict:
    fit = study.fit
    if study.is_constant:
        return failed(
            f"every word is 0x{study.adc.words[0, 0] % (2 * FULL_SCALE):03x}",
            "check the ADC's power, its clock from the pin adc_clock, and its cable",
        )
    if fit.stuck or fit.bridged:
        faults = [f"adc_data {pin} is stuck at {level}" for pin, level in fit.stuck.items()]
        faults += [f"adc_data {first} and {second} are joined" for first, second in fit.bridged]
        if not study.is_broken:
            return warned("; ".join(faults), "check those wires, unless the ADC has fewer bits")
        return failed("; ".join(faults), "check those wires for a break or a short")
    if fit.pins.misplaced or fit.pins.flipped:
        return failed("; ".join(_crossings(fit)), "rewire them: no build option can")
    if not fit.untested:
        return passed("each is in its place")
    return passed(f"no fault; this signal cannot show the order of adc_data {_list(fit.untested)}")


def _crossings(fit: WiringFit) -> Iterator[str]:
    sources = fit.pins.sources
    for pin in fit.pins.misplaced:
        if sources[source := sources[pin]] != pin:
            yield f"adc_data {pin} has the wire for {source}"
        elif pin < source:
            yield f"adc_data {pin} and {source} are swapped"
    yield from (f"adc_data {pin} is inverted" for pin in sorted(fit.pins.flipped))


def _list(pins: Iterable[int]) -> str:
    return ", ".join(map(str, pins))


def _option(name: str, built: str, fitting: str) -> Verdict:
    if built == fitting:
        return passed(str(built))
    return failed(f"{fitting}, but the board was built for {built}", f"build with {name} {fitting}")


def _inversion(study: AdcStudy) -> Verdict:
    if abs(mean := study.samples.mean()) < _PLAIN_MEAN:
        return skipped("only a DC input can show it, and it moves no delay")
    build = "without" if study.adc.built.inverted else "with"
    return warned(
        f"the input has a DC level, which reads {mean:+.0f} counts",
        f"if the voltage is {'negative' if mean > 0 else 'positive'}, build {build} --adc-inverted;"
        " then take the DC away",
    )


def _level(study: AdcStudy, bursts: bool) -> Verdict:
    levels = study.samples.std(axis=1)
    if bursts:
        found = f"{levels.min():.1f} to {levels.max():.1f} counts rms"
        if levels.max() < _LEAST_NOISE_RMS:
            return warned(found, f"raise the gain until noise gives {_LEAST_NOISE_RMS} counts rms")
        return passed(found)
    rms = float(np.sqrt(np.mean(levels**2)))
    found = f"{rms:.{int(rms < 10)}f} counts rms"
    if rms < _LEAST_RMS:
        gain_db = 20 * np.log10(_BEST_RMS / max(rms, 0.1))
        return warned(found, f"raise the gain by {gain_db:.0f} dB, to {_BEST_RMS} counts rms")
    return passed(found)


def _clipping(study: AdcStudy) -> Verdict:
    flagged = study.adc.words >> OVER_RANGE_BIT & 1 == 1
    if (
        share := np.mean(flagged & (np.abs(study.samples) < 0.9 * FULL_SCALE))
    ) > _MOST_CLIPPED / 10:
        return failed(
            f"adc_over_range is high in {100 * share:.3g} % of the samples, far from a rail",
            "connect it to the ADC's own flag, which must be high when over range, or to nothing",
        )
    return clipping_verdict(float(np.mean(flagged | at_a_rail(study.samples))))
