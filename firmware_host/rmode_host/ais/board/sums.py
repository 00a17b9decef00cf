"""An arrival from the gateware's sums alone. Times count from the report's `arrival`."""

import math

import numpy as np

from rmode_gateware.ais_frames import (
    BIT_TICKS,
    FIRST_TIMED_EDGE,
    OFFSET_TURN_BITS,
    RESIDUAL_FRACTION_BITS,
    SAMPLE_HZ,
    BurstReport,
    TimestampSums,
)
from rmode_gateware.ais_plan import BIT_HZ, FLAG, STUFF_AFTER_ONES
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.ais.arrival import Arrival
from rmode_host.ais.board.filters import edge_response, magnitude_step_hz
from rmode_host.ais.gmsk import Reals
from rmode_host.ais.timestamps import fusion_weight
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.link import BurstFrame

_BIT_M = SPEED_OF_LIGHT_M_S / BIT_HZ
_STAMP_SIGMA_M = 1200
_STAMP_KNEE_DBHZ = 56
"""The measured error of a report's `arrival`, and the C/N0 at which noise adds as much again."""
_RESIDUALS_PER_BIT = BIT_TICKS << RESIDUAL_FRACTION_BITS


def arrival_from_sums(burst: BurstFrame, method: Method, bit_rate: BitRate) -> Arrival | None:
    """By one of the timestamp methods. None if the sums cannot be those of this burst."""
    report, response, fit = burst.report, edge_response(), bit_rate == BitRate.FIT
    if not (report.levels and report.amplitude):
        return None
    cn0_dbhz = _cn0_dbhz(report)
    share = {Method.ZERO_CROSSING: 1.0, Method.PEAK: 0.0}.get(method, fusion_weight(cn0_dbhz))
    edges = _edges(burst)
    weights = _line_weights(edges, fit)
    # Two edges a bit apart shift each other, by equal and opposite amounts, and so tilt the line.
    tilt = weights @ (edges * np.convolve(edges, [-1, 0, 1], "same"))
    signs = edges * (-1) ** np.cumsum(edges)

    line, gains = np.zeros(2), np.zeros((2, len(edges)))
    pull = 0.0
    shares, all_sums = (share, 1 - share), (report.crossings, report.peaks)
    for kind in (kind for kind in range(2) if shares[kind]):
        found = all_sums[kind].count / edges.sum()
        if not 1 / 4 < found < 5 / 4 or (fitted := _line(all_sums[kind], fit)) is None:
            return None
        line += shares[kind] * (fitted - response.shifts[kind] * tilt)
        # The gateware takes the zero that is nearest to where `arrival` puts the edge. Of those
        # from noise, half slope the wrong way and are left out; the rest only repeat `arrival`.
        spurious = min(max(2 * (1 - found), 0), 1)
        pull += shares[kind] * spurious
        slopes = np.convolve(signs, response.slopes[kind], "same")
        np.divide(shares[kind] * (1 - spurious) * weights[0], slopes, gains[kind], where=edges > 0)
    noise_m = _BIT_M * math.sqrt(_variance(gains) / 10 ** (cn0_dbhz / 10))
    stamp_m = _STAMP_SIGMA_M * math.sqrt(1 + 10 ** ((_STAMP_KNEE_DBHZ - cn0_dbhz) / 10))
    return Arrival(
        toa_s=float(line[0]) / BIT_HZ,
        sigma_m=math.hypot(noise_m, pull * stamp_m),
        cn0_dbhz=cn0_dbhz,
        offset_hz=report.carrier_offset * SAMPLE_HZ / 2**OFFSET_TURN_BITS,
        bit_rate_ppm=-1e6 * float(line[1]) if fit else None,
        amplitude=report.amplitude / report.levels,
    )


def _cn0_dbhz(report: BurstReport) -> float:
    """A normal step's mean size is sqrt(2 / pi) of its deviation."""
    step = math.sqrt(math.pi / 2) * max(report.amplitude_jitter, 1) / report.amplitude
    return 10 * math.log10(magnitude_step_hz() / step**2)


def _edges(burst: BurstFrame) -> Reals:
    """1 for each timed bit that begins with a change of level, from the first that is timed."""
    sent = np.unpackbits(np.frombuffer(burst.message + burst.fcs, np.uint8), bitorder="little")
    ones = bytes([1] * STUFF_AFTER_ONES)
    framed = bytes(FLAG) + sent.tobytes().replace(ones, ones + b"\0") + bytes(FLAG[:-1])
    # Training may end with either bit. If with a zero, it has an edge more.
    timed = range(FIRST_TIMED_EDGE, 0)
    more = burst.report.crossings.count > framed.count(0) + len(timed) // 2
    training = bytes((bit + more) % 2 for bit in timed)
    return np.asarray(1 - np.frombuffer(training + framed, np.uint8), float)


def _line_weights(edges: Reals, fit: bool) -> Reals:
    """Each bit's weight in the line's value at the start flag, and in its slope."""
    bits = np.arange(len(edges)) + FIRST_TIMED_EDGE
    mean = edges / edges.sum()
    centred = edges * (bits - mean @ bits)
    slope = fit * centred / (centred @ centred)
    return np.array([mean - (mean @ bits) * slope, slope])


def _line(sums: TimestampSums, fit: bool) -> Reals | None:
    """The line's value at the start flag, in bits, and its slope."""
    spread = sums.count * sums.n_squared - sums.n**2
    if spread <= 0:
        return None
    slope = fit * (sums.count * sums.n_r - sums.n * sums.r) / spread
    line: Reals = np.array([(sums.r - slope * sums.n) / sums.count, slope])
    return line / _RESIDUALS_PER_BIT


def _variance(gains: Reals) -> float:
    """Of the sum of each kind's noise at each bit, times its gain, for a C/N0 of 1 Hz."""
    noise = edge_response().noise
    return sum(
        float(gains[kind] @ np.convolve(gains[other], noise[kind, other], "same"))
        for kind in range(2)
        for other in range(2)
    )
