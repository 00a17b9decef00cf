"""Moves a burst's samples onto its template, and reads its paths and its noise there."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from rmode_gateware.vdes_plan import ROLL_OFF
from rmode_host.multipath import Complexes
from rmode_host.vdes.baseband import BASEBAND_HZ, Gain, Samples, to_baseband
from rmode_host.vdes.motion import DEGREE, moving_view_of
from rmode_host.vdes.search import Sighting
from rmode_host.vdes.template import EARLIEST, FRAME, GATE, LATEST, ORIGIN, RADIANS, Template

_TAPER_S = 48 / BASEBAND_HZ
_MOST_STEPS = 8
_SETTLED = np.array([4e-3, 5e-7, 5e-6])
"""Steps of delay, stretch and turn that leave no error worth another."""
_MOST_STRETCH = 3e-4
_MOVING = 10
"""Noise alone shows so much motion in about one burst of 100."""
_LEAST_NOISE = 2e-5
"""Of the signal's power: 99 dB-Hz. Beyond it the model's own errors would pass for echoes."""
_NOISE_BINS = np.abs(RADIANS) < math.pi / 2 * (1 + ROLL_OFF / 3)


class AlignedBurst:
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
        self._frame, self.template, self.start_s = frame[:FRAME], template, first / rate_hz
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
        basis = self.template.basis
        explained = basis @ self._gated
        noise = self._noise((explained.conj() @ basis).conj(), 2 * (LATEST - EARLIEST))
        return explained[: self.template.modes] / math.sqrt(noise), noise

    def moving_paths_and_noise(self) -> tuple[Complexes, float]:
        view = moving_view_of(self.template)
        explained = view.coordinates(self._gated)
        noise = self._noise(view.explained(explained), len(explained))
        return explained[: view.modes] / math.sqrt(noise), noise

    def motion(self, noise: float) -> float:
        """The energy of what shows of moving echoes, over the noise; 0 if noise could give it."""
        energy = float(np.linalg.norm(self.template.motions @ self._gated)) ** 2 / noise
        return energy if energy > _MOVING else 0.0

    def stretch_among(self, places: Sequence[float]) -> tuple[float, float]:
        """And its variance in unit noise, from what paths there cannot mimic, however they turn."""
        template = self.template
        rows = template.basis[: template.modes].conj()
        copies, slopes = (template.paths.at(places, order) @ rows for order in (0, 1))
        ramp = np.arange(GATE.start, GATE.stop) - template.pivot
        turning = [(ramp / ramp[-1]) ** power * copies for power in range(DEGREE + 1)]
        others, _ = np.linalg.qr(np.concatenate([*turning, slopes]).T)
        change = ramp * (np.linalg.lstsq(copies.T, self._gated)[0] @ slopes) / 2
        change -= others @ (change.conj() @ others).conj()
        energy = np.vdot(change, change).real
        return self.place[1] + np.vdot(change, self._gated).real / energy, 1 / (2 * energy)

    def _noise(self, explained: Complexes, modes: int) -> float:
        residual = fft.fft(self._gated - explained, FRAME)[_NOISE_BINS]
        power = float(np.vdot(residual, residual).real) / len(residual) / (len(explained) - modes)
        return max(power, _LEAST_NOISE)

    def move(self) -> None:
        delay, stretch, turn = self.place
        spectrum = fft.fft(self._frame * _phasors(-turn))
        spectrum *= fft.ifftshift(_phasors(delay * math.tau / FRAME))
        moved = fft.ifft(spectrum)[GATE]
        # The stretch moves no sample far, so a few terms of Taylor's series do it.
        shifts = stretch * (np.arange(GATE.start, GATE.stop) - self.template.pivot)
        order, weights = 1, shifts
        while abs(weights[-1]) * 2**order > 2e-4:
            spectrum *= 1j * RADIANS
            moved += weights * fft.ifft(spectrum)[GATE]
            order += 1
            weights = weights * shifts / order
        self._gated = moved / (self.template.matched @ moved)


def _phasors(step_rad: float) -> Complexes:
    """exp(j step n) for each sample of a frame, from the exponentials of two short runs."""
    run = np.arange(math.isqrt(FRAME))
    return np.outer(np.exp(1j * step_rad * len(run) * run), np.exp(1j * step_rad * run)).ravel()
