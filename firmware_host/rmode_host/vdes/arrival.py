"""One burst's time of arrival, by maximum likelihood over all of its known symbols."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_gateware.vdes_plan import ROLL_OFF
from rmode_host.multipath import Complexes
from rmode_host.vdes.baseband import BASEBAND_HZ, Gain, Samples, to_baseband
from rmode_host.vdes.paths import Echoes, first_path, shows_echoes
from rmode_host.vdes.search import Sighting, find_bursts
from rmode_host.vdes.sequences import Bits
from rmode_host.vdes.template import (
    EARLIEST,
    FRAME,
    GATE,
    LATEST,
    ORIGIN,
    RADIANS,
    Template,
    template_of,
)

__all__ = ["Arrival", "estimate_arrival", "time_sighting"]

_SAMPLE_M = SPEED_OF_LIGHT_M_S / BASEBAND_HZ
_TAPER_S = 48 / BASEBAND_HZ
_MOST_STEPS = 8
_SETTLED = np.array([4e-3, 5e-7, 5e-6])
"""Steps of delay, stretch and turn that leave no error worth another."""
_MOST_STRETCH = 3e-4
_STRETCH_SIGMAS = 4
_LEAST_NOISE = 2e-5
"""Of the signal's power: 99 dB-Hz. Beyond it the model's own errors would pass for echoes."""
_NOISE_BINS = np.abs(RADIANS) < math.pi / 2 * (1 + ROLL_OFF / 3)


@dataclass(frozen=True)
class Arrival:
    toa_s: float
    """The centre of the first sync symbol, by the first path, from the first sample."""
    sigma_m: float
    cn0_dbhz: float
    offset_hz: float
    """The carrier less the channel's centre: Doppler, and both ends' frequency errors."""
    echoes: Echoes
    symbol_rate_ppm: float
    """As measured. `toa_s` does not rest on it: see `at_symbol_rate`."""
    symbol_rate_sigma_ppm: float
    lever_s: float
    """From the first sync symbol to the instant that was timed, near the burst's middle."""

    def at_symbol_rate(self, ppm: float, sigma_ppm: float = 0.0) -> "Arrival":
        """For symbols that came faster than their nominal rate, by the receiver's clock."""
        doubt_m = 1e-6 * sigma_ppm * self.lever_s * SPEED_OF_LIGHT_M_S
        toa_s = self.toa_s + self.lever_s * ppm / (1e6 + ppm)
        return replace(self, toa_s=toa_s, sigma_m=math.hypot(self.sigma_m, doubt_m))


def estimate_arrival(
    samples: Samples, rate_hz: float, sequence: Bits, *, expect_echoes: bool = False
) -> Arrival | None:
    """Find and time the burst in some IQ samples about the channel's centre; None if it is absent.

    The symbol rate is taken as exact: each ppm makes `toa_s` about 3.3 m early. An echo that is
    close and in phase cannot be seen. With `expect_echoes`, sigma allows for one all the same.
    """
    for sighting in find_bursts(samples, rate_hz, {"": sequence}):
        return time_sighting(samples, rate_hz, sequence, sighting, expect_echoes=expect_echoes)[0]
    return None


def time_sighting(
    samples: Samples,
    rate_hz: float,
    sequence: Bits,
    sighting: Sighting,
    *,
    center_hz: float = 0.0,
    gain: Gain | None = None,
    expect_echoes: bool = False,
    usual_ppm: float = 0.0,
) -> tuple[Arrival, bool]:
    """And whether echoes showed. `gain` is the receiver's, and is taken out.

    Echoes are fitted at the symbol rate `usual_ppm`, unless the burst's is plainly another.
    """
    template = template_of(sequence)
    burst = _Burst(samples, rate_hz, template, sighting, center_hz, gain)
    burst.settle(template.one_path)
    signal, noise = burst.paths_and_noise()
    variance, stretch_variance, _ = template.one_path_variances * noise
    echoes, seen = Echoes.NONE, shows_echoes(template, signal)
    delay, stretch, _ = burst.place

    if seen or expect_echoes:
        # Alternating and random symbols suffer an echo differently, which looks like a drift.
        burst.settle(template.any_paths)
        stretch, stretch_variance = burst.place[1], template.any_paths_variances[0] * noise
        if (stretch + 1e-6 * usual_ppm) ** 2 < _STRETCH_SIGMAS**2 * stretch_variance:
            burst.place[1] = -1e-6 * usual_ppm
            burst.move()
            burst.settle(template.any_paths[1:])
        signal, noise = burst.paths_and_noise()
        path = first_path(template, signal, expect_echoes)
        delay, echoes = delay + 2 * path.delay, path.echoes
        variance = max(variance, 4 * path.variance)

    arrival = Arrival(
        toa_s=float(burst.start_s + (ORIGIN + delay) / BASEBAND_HZ),
        sigma_m=math.sqrt(variance) * _SAMPLE_M,
        cn0_dbhz=10 * math.log10(BASEBAND_HZ / noise),
        offset_hz=float(burst.zero_hz + burst.place[2] / math.tau * BASEBAND_HZ - center_hz),
        echoes=echoes,
        symbol_rate_ppm=float(-1e6 * stretch),
        symbol_rate_sigma_ppm=1e6 * math.sqrt(stretch_variance),
        lever_s=(template.pivot - ORIGIN) / BASEBAND_HZ,
    )
    return arrival, seen


class _Burst:
    """A burst's frame, moved onto its template by `place`: a delay, a stretch and a turn."""

    def __init__(
        self,
        samples: Samples,
        rate_hz: float,
        template: Template,
        sighting: Sighting,
        center_hz: float,
        gain: Gain | None,
    ) -> None:
        first = round((sighting.toa_s - ORIGIN / BASEBAND_HZ) * rate_hz)
        excerpt = np.zeros(math.ceil(FRAME / BASEBAND_HZ * rate_hz), complex)
        there = samples[max(first, 0) : first + len(excerpt)]
        excerpt[max(-first, 0) :][: len(there)] = there
        # A strong neighbour, cut off square, would splash into the channel.
        taper = np.sin(np.linspace(0, math.pi / 2, round(_TAPER_S * rate_hz))) ** 2
        excerpt[: len(taper)] *= taper
        excerpt[: -len(taper) - 1 : -1] *= taper
        carrier_hz = center_hz + sighting.offset_hz
        undo = gain and (lambda hertz: 1 / gain(hertz + sighting.offset_hz))
        frame, self.zero_hz = to_baseband(excerpt, rate_hz, carrier_hz, undo)
        self._frame, self._template, self.start_s = frame[:FRAME], template, first / rate_hz
        delay = (sighting.toa_s - self.start_s) * BASEBAND_HZ - ORIGIN
        self.place = np.array([delay, 0, math.tau * (carrier_hz - self.zero_hz) / BASEBAND_HZ])
        self.move()

    def settle(self, solver: Complexes) -> None:
        """Gauss-Newton on as many of the last parts of `place` as `solver` has rows."""
        free = slice(-len(solver), None)
        for _ in range(_MOST_STEPS):
            step = (solver @ self._gated).real
            self.place[free] += step
            self.place[1] = np.clip(self.place[1], -_MOST_STRETCH, _MOST_STRETCH)
            self.move()
            if (np.abs(step) < _SETTLED[free]).all():
                break

    def paths_and_noise(self) -> tuple[Complexes, float]:
        """What delayed copies can explain, in units of the noise; and that over a path's power."""
        basis = self._template.basis
        explained = basis @ self._gated
        residual = fft.fft(self._gated - (explained.conj() @ basis).conj(), FRAME)[_NOISE_BINS]
        freedom = len(self._gated) - 2 * (LATEST - EARLIEST)
        noise = max(float(np.vdot(residual, residual).real) / len(residual) / freedom, _LEAST_NOISE)
        return explained[: self._template.modes] / math.sqrt(noise), noise

    def move(self) -> None:
        delay, stretch, turn = self.place
        spectrum = fft.fft(self._frame * _phasors(-turn))
        spectrum *= fft.ifftshift(_phasors(delay * math.tau / FRAME))
        moved = fft.ifft(spectrum)[GATE]
        # The stretch moves no sample far, so a few terms of Taylor's series do it.
        shifts = stretch * (np.arange(GATE.start, GATE.stop) - self._template.pivot)
        order, weights = 1, shifts
        while abs(weights[-1]) * 2**order > 2e-4:
            spectrum *= 1j * RADIANS
            moved += weights * fft.ifft(spectrum)[GATE]
            order += 1
            weights = weights * shifts / order
        self._gated = moved / (self._template.matched @ moved)


def _phasors(step_rad: float) -> Complexes:
    """exp(j step n) for each sample of a frame, from the exponentials of two short runs."""
    run = np.arange(math.isqrt(FRAME))
    return np.outer(np.exp(1j * step_rad * len(run) * run), np.exp(1j * step_rad * run)).ravel()
