"""A picture of what a receiver's ADC sees."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmode_gateware.plan import CLOCK_HZ
from rmode_host.doctor.adc_checks import AdcStudy
from rmode_host.doctor.carriers import BIN_HZ, folded_hz, power_spectrum
from rmode_host.doctor.wiring import FULL_SCALE, PinMap

_NEAR_HZ = 150e3
_SHOWN_SAMPLES = 100
_FLOOR_DB = -130


def adc_figure(study: AdcStudy, if_hz: float) -> Figure:
    """The spectrum, whole and about the signal, and some samples. A wrong wiring shows in grey."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplot_mosaic([["whole", "whole"], ["near", "time"]])
    built = PinMap(study.adc.built)
    traces = [("as built", built.samples(study.adc.words), "C0")]
    if study.fit.pins != built and study.is_decided:
        traces = [(*traces[0][:2], "0.65"), ("with the wiring that fits", study.samples, "C0")]
    strongest = study.samples.std(axis=1).argmax()
    for label, samples, colour in traces:
        frequencies_hz, power = power_spectrum(samples)
        # A full-scale sine has a power of FULL_SCALE**2 / 2.
        density = power / (CLOCK_HZ / 2) * 1e3 / (FULL_SCALE**2 / 2)
        density_db = 10 * np.log10(density + 10 ** (_FLOOR_DB / 10))
        axes["whole"].plot(frequencies_hz / 1e6, density_db, colour, linewidth=0.7, label=label)
        axes["near"].plot(frequencies_hz / 1e3, density_db, colour, linewidth=0.9)
        shown = samples[strongest, :_SHOWN_SAMPLES]
        axes["time"].plot(np.arange(len(shown)) * 1e6 / CLOCK_HZ, shown, ".-", color=colour, lw=0.7)
    peak_hz, tuned_hz = frequencies_hz[power.argmax()], folded_hz(if_hz)
    centre_hz = tuned_hz if abs(peak_hz - tuned_hz) < _NEAR_HZ - 10 * BIN_HZ else peak_hz
    _label(axes["whole"], "MHz", tuned_hz / 1e6, 0, CLOCK_HZ / 2e6)
    near_khz = (centre_hz - _NEAR_HZ) / 1e3, (centre_hz + _NEAR_HZ) / 1e3
    _label(axes["near"], "kHz", tuned_hz / 1e3, *near_khz)
    axes["whole"].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    axes["time"].set(xlabel="Time (µs)", ylabel="Counts")
    axes["time"].grid(alpha=0.3)
    return figure


def _label(axes: Axes, unit: str, tuned: float, lowest: float, highest: float) -> None:
    axes.axvline(tuned, color="C1", linestyle="--", linewidth=1, label="the board's IF")
    axes.set(xlabel=f"Frequency after sampling ({unit})", xlim=(lowest, highest))
    axes.set_ylabel("dB of full scale in 1 kHz")
    axes.grid(alpha=0.3)
