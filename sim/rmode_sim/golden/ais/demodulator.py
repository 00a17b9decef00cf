"""From a channel's smoothed phase to a burst's bytes and timestamps."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais import design
from rmode_gateware.ais_frames import (
    BIT_TICKS,
    OFFSET_TURN_BITS,
    RESIDUAL_FRACTION_BITS,
    SAMPLE_TICKS,
    TimestampSums,
)
from rmode_gateware.ais_plan import FCS_POLYNOMIAL, FCS_PRESET, FCS_RESIDUE, FLAG, STUFF_AFTER_ONES
from rmode_sim.golden.dsp.integers import rough_abs, wrapped


class DetectorModel:
    def __init__(self) -> None:
        self._phases = np.zeros(design.SLICER_SAMPLES, np.int64)
        self._lows = np.zeros(design.PREAMBLE_SAMPLES - 1, bool)
        self._matches = 0

    def feed(self, phase: NDArray[np.int64]) -> dict[int, int]:
        """For each sample that ends a run of matches, how long the run was."""
        phases = np.concatenate([self._phases, phase])
        lows = np.concatenate([self._lows, phase < phases[: len(phase)]])
        self._phases, self._lows = phases[len(phase) :], lows[len(phase) :]
        matching = np.zeros(len(phase), bool)
        for preamble in design.PREAMBLES:
            bits = np.array([lows[len(self._lows) - age :][: len(phase)] ^ level
                             for age, level in preamble])  # fmt: skip
            matching |= (bits == bits[0]).all(axis=0)
        found = {}
        for n in np.flatnonzero(matching | np.append(self._matches > 0, matching[:-1])).tolist():
            if matching[n]:
                self._matches = min(self._matches + 1, design.MAX_MATCHES)
            else:
                found[n], self._matches = self._matches, 0
        return found


class CrossingTimerModel:
    """Keeps the zero crossing that is nearest to each bit edge, and sums those of real edges."""

    def __init__(self) -> None:
        self.sums = TimestampSums(0, 0, 0, 0, 0)
        self._open: list[tuple[int, bool]] = []
        self._closed: tuple[int, bool] | None = None

    def close_window(self) -> None:
        self._closed = min(self._open, key=lambda each: rough_abs(each[0]), default=None)
        self._open = []

    def look(self, before: int, after: int, place: int) -> None:
        if (before < 0) != (after < 0):
            one = 1 << design.CROSSING_BITS
            part = min(abs(before) * one // abs(after - before), one - 1)
            within = ((2 * part + 1) * SAMPLE_TICKS << RESIDUAL_FRACTION_BITS) // (2 * one)
            self._open.append(
                ((place - SAMPLE_TICKS << RESIDUAL_FRACTION_BITS) + within, after < 0)
            )

    def take(self, n: int, falling: bool) -> None:
        if self._closed and self._closed[1] == falling:
            terms = 1, n, n * n, self._closed[0], n * self._closed[0]
            self.sums = TimestampSums(*map(sum, zip(astuple(self.sums), terms, strict=True)))


class HdlcModel:
    """Takes the bits after the start flag. `good` stays None until the frame has ended."""

    def __init__(self) -> None:
        self.good: bool | None = None
        self.frame = b""
        self._ones = 0
        self._bits: list[int] = []

    def take(self, bit: int) -> None:
        if self._ones > STUFF_AFTER_ONES:
            bits = self._bits[: -(len(FLAG) - 1)]
            self.frame = np.packbits(np.array(bits, np.uint8), bitorder="little").tobytes()
            whole = len(bits) % 8 == 0 and len(self.frame) >= design.MIN_FRAME_BYTES
            self.good = not bit and whole and _crc(bits) == FCS_RESIDUE
        elif bit or self._ones != STUFF_AFTER_ONES:
            self._bits.append(bit)
            if len(self._bits) == 8 * (design.MAX_FRAME_BYTES + 1):
                self.good = False
        self._ones = self._ones + 1 if bit else 0


def _crc(bits: list[int]) -> int:
    crc = FCS_PRESET
    for bit in bits:
        crc = crc >> 1 ^ (FCS_POLYNOMIAL if (crc ^ bit) & 1 else 0)
    return crc


@dataclass
class _Pll:
    phase: int = 0
    drift: int = 0

    def decide(self) -> bool:
        """Whether the bit was low. The reference moves on by its quarter turn."""
        phase = wrapped(self.phase, OFFSET_TURN_BITS)
        sign = -1 if phase < 0 else 1
        error = phase - sign * design.EXPECTED_TURN
        self.drift += error >> design.PLL_FREQUENCY_SHIFT
        pull = error >> design.PLL_PHASE_SHIFT
        self.phase = phase - sign * design.QUARTER_TURN - pull - self.drift
        return sign < 0


class DemodulatorModel:
    """One burst, from the sample after the detector's. `good` stays None until it has ended."""

    def __init__(self, matches: int, offset: int) -> None:
        self.good: bool | None = None
        self.hdlc = HdlcModel()
        self.crossings, self.peaks = CrossingTimerModel(), CrossingTimerModel()
        self.levels: list[int] = []
        self._offset = offset
        self._place = design.FIRST_PLACE + design.MATCH_TICKS * matches
        self._edge, self._decided = design.FIRST_EDGE, False
        self._pll, self._low = _Pll(), False
        self._preamble: list[int] = []

    def step(self, frequencies: list[int], level: int) -> None:
        """Takes the last four frequencies, oldest first. The present sample is the third."""
        older, before, now, following = frequencies
        if self._place > design.LAST_PLACE:
            self._place -= BIT_TICKS
            self._edge, self._decided = self._edge + 1, False
            self.crossings.close_window()
            self.peaks.close_window()
        self.crossings.look(before - self._offset, now - self._offset, self._place)
        self.peaks.look(2 * before - older - now, 2 * now - before - following, self._place)
        self._pll.phase += now - self._offset
        if not self._decided and self._place >= -SAMPLE_TICKS:
            self._decided = True
            self._end_bit(self._edge - 1, level)
        self._place += SAMPLE_TICKS

    def _end_bit(self, n: int, level: int) -> None:
        if n < design.FIRST_EDGE:
            self._pll = _Pll()
            return
        was_low, self._low = self._low, self._pll.decide()
        bit = int(self._low == was_low)
        if n >= len(FLAG):
            self.hdlc.take(bit)
            self.good = self.hdlc.good
        else:
            self._preamble.append(bit)
            if n == len(FLAG) - 1 and tuple(self._preamble[-len(FLAG) :]) != FLAG:
                self.good = False
        # What follows the last bit is not known, and would shift its edge.
        if n > design.FIRST_EDGE and self.good is None:
            self.levels.append(level)
            if not bit:
                self.crossings.take(n, self._low)
                self.peaks.take(n, self._low)
