"""A receiver's channel frames straight from a `Channel`'s spectrum, with no samples.

It is a thousand times quicker than the whole chain, for figures that need many seconds. It is
linear, so it has no clipping, rounding or mixer's image, and it never loses lock: it gives the host
seconds that the gateware might have marked as not valid.
"""

import math
from collections.abc import Iterator
from functools import cache, reduce
from itertools import count

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.channel_frames import SWEEP_EDGES, TAPS, TAPS_PER_CHIP
from rmode_gateware.plan import CHIP_HZ, CLOCK_HZ, CODE, PERIODS_PER_SECOND
from rmode_gateware.receiver.design import BOXCARS
from rmode_host.link import Measurement
from rmode_host.link.channel import ChannelFrame
from rmode_sim.channel.filters import IfFilter
from rmode_sim.channel.path import Channel

_Floats = NDArray[np.float64]
_Complexes = NDArray[np.complex128]

_TAP_S = 1 / (CHIP_HZ * TAPS_PER_CHIP)
_LAGS_S = (np.arange(TAPS) - (TAPS - 1) / 2) * _TAP_S
_LINE_HZ = 15 * PERIODS_PER_SECOND
"""The code's spectrum is smooth, so one line in 15 stands for the rest."""
_TIMES_S = np.arange(1, PERIODS_PER_SECOND) / PERIODS_PER_SECOND
_NEAR_S = np.arange(-40, 41) * _TAP_S / 8
_STEP_DOUBT = 0.14
"""Of one second's estimate of the noise."""


def quick_seconds(channel: Channel) -> Iterator[tuple[Measurement, ChannelFrame]]:
    """Each second without end. The tracked delay is at the correlation's peak, and has no noise."""
    rng = np.random.default_rng(channel.seed)
    hz, gain, waves, near = _lines(channel.bandwidth_hz, channel.if_filter)
    triangle = np.sinc(hz / CHIP_HZ) ** 2 * _LINE_HZ / CHIP_HZ
    density = 10 ** (-min(channel.cn0_dbhz, 130) / 10)
    noise = gain * np.sqrt(density * _LINE_HZ / SWEEP_EDGES) * np.abs(np.sin(np.pi * hz / CHIP_HZ))
    edge = -2j * np.pi * hz / CHIP_HZ * triangle * gain
    moving = any(echo.speed_m_s for echo in channel.all_echoes)
    for second in count():
        if moving or not second:
            times = second + (_TIMES_S if moving else np.array([0.5]))
            paths = 1 + sum(
                (echo.gain(hz, times) for echo in channel.all_echoes), 0 * np.outer(times, hz)
            )
            peak_s = _peak_s(paths.mean(axis=0) * triangle * gain, hz, waves, near)
            turn = np.exp(2j * np.pi * hz * peak_s)
            peaks = paths @ (triangle * gain * turn)
            # The carrier loop follows the sum of the paths.
            mean = (peaks.conj() / np.abs(peaks)) @ paths / len(times)
            clean = waves @ (edge * mean * turn) + _tone(channel)
            level = float(np.abs(peaks).mean())
            flutter = float(np.abs(np.diff(np.abs(peaks))).mean()) if moving else 0.0
        taps = clean + waves @ (noise * rng.standard_normal(2 * len(hz)).view(np.complex128))
        words = np.floor(taps.view(np.float64) * (20_000 / np.abs(taps).max())).astype("<i2")
        seen = density + math.pi / 2 * flutter**2 / PERIODS_PER_SECOND
        cn0_dbhz = 10 * math.log10(level**2 / seen / rng.lognormal(0, _STEP_DOUBT) ** 2)
        delay_ns = float(channel.apparent_delay_ns(second + 0.5)) + 1e9 * peak_s
        tracked = Measurement(
            second,
            "S4",
            True,
            delay_ns,
            None,
            cn0_dbhz,
            channel.offset_hz,
            tracked_delay_ns=delay_ns,
        )
        yield tracked, ChannelFrame(second, delay_ns, words.tobytes())


def _receiver_gain(hz: _Floats) -> _Floats:
    boxcars = (np.sinc(length * hz / CLOCK_HZ) for length in BOXCARS)
    return reduce(np.multiply, boxcars, np.sinc(hz * _TAP_S))


@cache
def _lines(
    bandwidth_hz: float, if_filter: IfFilter | None
) -> tuple[_Floats, _Complexes, _Complexes, _Complexes]:
    """Their frequencies, their gains, and their waves at the taps and near the centre."""
    front_end = Channel(bandwidth_hz=bandwidth_hz, if_filter=if_filter)
    top = int(front_end.span_hz / 2 / _LINE_HZ)
    hz = _LINE_HZ * np.arange(-top, top + 1.0)
    waves, near = (np.exp(2j * np.pi * np.outer(lags, hz)) for lags in (_LAGS_S, _NEAR_S))
    return hz, front_end.filter_gain(hz) * _receiver_gain(hz), waves, near


def _peak_s(correlation: _Complexes, hz: _Floats, waves: _Complexes, near: _Complexes) -> float:
    rough_s = _LAGS_S[np.abs(waves @ correlation).argmax()]
    heights = np.abs(near @ (correlation * np.exp(2j * np.pi * hz * rough_s)))
    best = 1 + heights[1:-1].argmax()
    before, top, after = heights[best - 1 : best + 2]
    part = np.clip((after - before) / (2 * (2 * top - before - after)), -1, 1)
    return float(rough_s + _NEAR_S[best] + part * (_NEAR_S[1] - _NEAR_S[0]))


def _tone(channel: Channel) -> _Complexes | float:
    """One on a line of the code, which is the worst: any other fades in the sum."""
    if not channel.tone:
        return 0.0
    hz = np.array([PERIODS_PER_SECOND * round(channel.tone.offset_hz / PERIODS_PER_SECOND)], float)
    edges = np.array(CODE) - np.roll(CODE, 1)
    weight = edges @ np.exp(2j * np.pi * hz * np.arange(len(CODE)) / CHIP_HZ) / np.abs(edges).sum()
    size = 10 ** (channel.tone.power_db / 20) * channel.filter_gain(hz) * _receiver_gain(hz)
    return np.asarray(weight * size * np.exp(2j * np.pi * hz * _LAGS_S))
