"""Endless band-limited noise."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray


def band_noise(
    density: float,
    bandwidth_hz: float,
    rate_hz: float,
    block: int,
    rng: np.random.Generator,
    gain: Callable[[NDArray[np.float64]], NDArray[np.complex128]] | None = None,
) -> Iterator[NDArray[np.complex128]]:
    """Blocks of complex Gaussian noise, `density` per hertz within +-`bandwidth_hz` / 2.

    Frames two blocks long are drawn as spectra and cross-faded at constant power, so the noise
    is stationary and has no seam between blocks. `gain` is a filter's, against frequency.
    """
    frame = 2 * block
    hz = np.fft.fftfreq(frame, 1 / rate_hz).astype(np.float64)
    inside = np.flatnonzero(np.abs(hz) <= bandwidth_hz / 2)
    shape = gain(hz[inside]) if gain else 1
    fade = np.sin(np.pi * (np.arange(frame) + 0.5) / frame) * np.sqrt(density * rate_hz / frame / 2)
    spectrum = np.zeros(frame, np.complex128)

    def draw() -> NDArray[np.complex128]:
        spectrum[inside] = shape * rng.standard_normal(2 * len(inside)).view(np.complex128)
        return np.asarray(np.fft.ifft(spectrum, norm="forward") * fade)

    earlier = draw()
    while True:
        later = draw()
        yield earlier[block:] + later[:block]
        earlier = later
