"""From nine correlations to the shape of their peak."""

from collections.abc import Sequence
from dataclasses import dataclass

from rmode_gateware.receiver import design


@dataclass(frozen=True)
class Peak:
    magnitude: int
    phase: int
    present: bool
    triangular: bool
    sharp: bool
    late_minus_early: int
    slope: int
    strongest: int
    strongest_magnitude: int
    strongest_present: bool


def peak_of(phasors: Sequence[tuple[int, int]], level: int) -> Peak:
    magnitudes = [magnitude for magnitude, _ in phasors]
    magnitude, phase = phasors[design.CENTRE]
    strongest = max(magnitudes)
    slope = sum(w * m for w, m in zip(design.SLOPE_WEIGHTS, magnitudes, strict=True))
    early, top, late = (m >> design.SHAPE_SHIFT for m in magnitudes[design.CENTRE - 1 :][:3])
    flattest, steepest = design.TRIANGLE_SLOPES
    return Peak(
        magnitude=magnitude,
        phase=phase,
        present=magnitude >> design.LEVEL_SHIFT > design.PRESENCE * level,
        triangular=top * flattest < slope >> design.SHAPE_SHIFT < top * steepest,
        sharp=(early + late) // 2 < top - (top >> design.SHARPNESS_SHIFT),
        late_minus_early=sum(magnitudes[design.CENTRE + 1 :]) - sum(magnitudes[: design.CENTRE]),
        slope=slope,
        strongest=magnitudes.index(strongest),
        strongest_magnitude=strongest,
        strongest_present=strongest >> design.LEVEL_SHIFT > design.PRESENCE * level,
    )
