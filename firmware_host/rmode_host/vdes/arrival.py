"""One burst's time of arrival, by maximum likelihood over all of its known symbols."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.vdes.aligned import AlignedBurst
from rmode_host.vdes.baseband import BASEBAND_HZ, Gain, Samples
from rmode_host.vdes.memory import EchoMemory, Unresolved
from rmode_host.vdes.motion import moving_view_of
from rmode_host.vdes.paths import HIDDEN, Echoes, FirstPath, first_path, shows_echoes
from rmode_host.vdes.search import Sighting, find_bursts
from rmode_host.vdes.sequences import Bits
from rmode_host.vdes.template import ORIGIN, View, template_of

_SAMPLE_M = SPEED_OF_LIGHT_M_S / BASEBAND_HZ
_SYMBOL_M = 2 * _SAMPLE_M
_STRETCH_SIGMAS = 4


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
    """From the first sync symbol to the instant that was timed, within the burst."""
    steady_m: float = 0.0
    """The part of `sigma_m` that no average of bursts lessens: that of echoes which stand still."""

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
        return time_sighting(samples, rate_hz, sequence, sighting, expect_echoes=expect_echoes)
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
    memory: EchoMemory | None = None,
) -> Arrival:
    """`gain` is the receiver's, and is taken out. `memory` is the station's, and is added to.

    Echoes are fitted at the symbol rate `usual_ppm`, unless the burst's is plainly another.
    """
    template, memory = template_of(sequence), memory or EchoMemory()
    burst = AlignedBurst(samples, rate_hz, template, sighting, center_hz, gain)
    burst.settle(template.one_path)
    signal, noise = burst.paths_and_noise()
    variance, stretch_variance, _ = template.one_path_variances * noise
    delay, stretch, _ = burst.place
    path, pivot = FirstPath(0, variance / 4, Echoes.NONE), template.pivot
    seen, expected = shows_echoes(template, signal), expect_echoes or memory.expected
    if seen or expected:
        shape = math.sqrt(noise) * signal - template.paths.at([0.0])[0], noise * len(signal)
        path, pivot, noise, stretch, stretch_variance = _among_echoes(
            burst, noise, -1e-6 * usual_ppm, expected
        )
        delay += 2 * path.delay + burst.place[1] * (pivot - template.pivot)

    sigma_m, steady_m = _SAMPLE_M * math.sqrt(max(variance, 4 * path.variance)), 0.0
    if path.echoes == Echoes.UNRESOLVED:
        memory.add(Unresolved(*shape, path.twin * _SYMBOL_M / sigma_m, seen))
        scale, steady_share = memory.scales()
        sigma_m, steady_m = max(scale * sigma_m, HIDDEN * _SYMBOL_M), steady_share * sigma_m
    else:
        memory.add(None)
    return Arrival(
        toa_s=float(burst.start_s + (ORIGIN + delay) / BASEBAND_HZ),
        sigma_m=sigma_m,
        cn0_dbhz=10 * math.log10(BASEBAND_HZ / noise),
        offset_hz=float(burst.zero_hz + burst.place[2] / math.tau * BASEBAND_HZ - center_hz),
        echoes=path.echoes,
        symbol_rate_ppm=float(-1e6 * stretch),
        symbol_rate_sigma_ppm=1e6 * math.sqrt(stretch_variance),
        lever_s=(pivot - ORIGIN) / BASEBAND_HZ,
        steady_m=steady_m,
    )


class _Refitted(NamedTuple):
    path: FirstPath
    pivot: float
    noise: float
    stretch: float
    stretch_variance: float


def _among_echoes(
    burst: AlignedBurst, noise: float, usual_stretch: float, expected: bool
) -> _Refitted:
    # Alternating and random symbols suffer an echo differently, which looks like a drift.
    template = burst.template
    burst.settle(template.any_paths)
    stretch, motion = burst.place[1], burst.motion(noise)
    # An echo that turns can mimic a stretch, by about as much as shows of it.
    stretch_variance = template.any_paths_variances[0] * noise * (1 + motion)
    if (stretch - usual_stretch) ** 2 < _STRETCH_SIGMAS**2 * stretch_variance:
        burst.place[1] = usual_stretch
        burst.move()
        burst.settle(template.any_paths[1:])
    view: View = moving_view_of(template) if motion else template
    signal, noise = burst.moving_paths_and_noise() if motion else burst.paths_and_noise()
    path = first_path(view, signal, expected)
    if motion and path.places:
        stretch, unit_variance = burst.stretch_among(path.places)
        stretch_variance = unit_variance * noise
    return _Refitted(path, view.pivot, noise, stretch, stretch_variance)
