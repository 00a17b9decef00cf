"""Correlates with the whole preamble, for its time, its training phase and its polarity."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import PREAMBLE_BITS
from rmode_host.ais.baseband import MAIN_LOBE, SAMPLES_PER_BIT, Samples, isolate, surroundings
from rmode_host.ais.compiled import compiled
from rmode_host.ais.gmsk import modulate
from rmode_host.ais.hdlc import PREAMBLES, Levels
from rmode_host.ais.loops import Floats, scratch

_TIME_DOUBT = 14 * SAMPLES_PER_BIT
_LAGS = 2 * _TIME_DOUBT + 1
_LENGTH = PREAMBLE_BITS * SAMPLES_PER_BIT
_LEAST_MATCH = 0.4
"""The share of the power that a preamble must explain."""


class Preamble(NamedTuple):
    start: float
    """The sample at which training begins."""
    offset_hz: float
    levels: Levels


class _Match(NamedTuple):
    which: int
    """Of `PREAMBLES`, or -1 for none."""
    lag: float


def synchronise(samples: Samples, near: int, offset_hz: float) -> Preamble | None:
    """The preamble that begins near a sample, if there is one."""
    start = near - _TIME_DOUBT
    pairs = surroundings(samples, start, near + _TIME_DOUBT + _LENGTH, MAIN_LOBE)
    which, lag = _match(pairs, offset_hz, _templates())
    return Preamble(start + lag, offset_hz, PREAMBLES[which]) if which >= 0 else None


def vertex(before: float, peak: float, after: float) -> float:
    """How far from the middle one of three values their parabola peaks."""
    bend = 2 * peak - before - after
    return (after - before) / (2 * bend) if bend > 0 else 0.0


@cache
def _templates() -> Floats:
    """I and Q of the upright preambles. An inverted one is the conjugate."""
    phases = [modulate(levels, 0, _LENGTH)[0] for levels in PREAMBLES[::2]]
    return np.array([(np.cos(phase), np.sin(phase)) for phase in phases], np.float32)


@compiled
def _match(pairs: Floats, offset_hz: float, templates: Floats) -> _Match:
    """The peak of the squared correlation coefficient, over `PREAMBLES` and the lags."""
    heard = scratch((2, _LAGS + _LENGTH), np.float32)
    matches = scratch((4, _LAGS), np.float64)
    isolate(pairs, offset_hz, MAIN_LOBE, heard[0], heard[1])
    best_which = best_lag = 0
    for lag in range(_LAGS):
        i, q = heard[0, lag:], heard[1, lag:]
        for upright in range(0, 4, 2):
            cos, sin = templates[upright // 2, 0], templates[upright // 2, 1]
            i_cos = i_sin = q_cos = q_sin = energy = np.float32(0)
            for at in range(_LENGTH):
                i_cos += i[at] * cos[at]
                i_sin += i[at] * sin[at]
                q_cos += q[at] * cos[at]
                q_sin += q[at] * sin[at]
                energy += i[at] * i[at] + q[at] * q[at]
            scale = 1 / (_LENGTH * energy + 1e-36)
            matches[upright, lag] = ((i_cos + q_sin) ** 2 + (q_cos - i_sin) ** 2) * scale
            matches[upright + 1, lag] = ((i_cos - q_sin) ** 2 + (q_cos + i_sin) ** 2) * scale
        for which in range(4):
            if matches[which, lag] > matches[best_which, best_lag]:
                best_which, best_lag = which, lag
    row = matches[best_which]
    if not (row[best_lag] > _LEAST_MATCH and 0 < best_lag < _LAGS - 1):
        return _Match(-1, 0.0)
    return _Match(
        best_which, best_lag + vertex(row[best_lag - 1], row[best_lag], row[best_lag + 1])
    )
