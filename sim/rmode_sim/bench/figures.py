"""What a bench group is given, and what it gives back."""

import math
from dataclasses import dataclass
from pathlib import Path

from rmode_sim.engine import Engine

__all__ = ["BenchOptions", "Figure", "Target"]


@dataclass(frozen=True)
class BenchOptions:
    seconds: int = 200
    """Of each case whose scatter is measured. Other random runs grow in step with it."""
    generator: Path | None = None
    """An outside program that makes the captures, in place of the channel."""
    engine: Engine = Engine.MODEL
    seed: int = 0
    pps_record: Path | None = None
    """A real GNSS PPS, for the clock."""
    recordings: Path | None = None
    """A folder of off-air AIS audio, each file with its `.expected.nmea`."""
    peer: Path | None = None
    """AIS-catcher, to compare speed with."""
    plots: Path | None = None
    """The folder for the plots in the docs."""
    loran_recordings: Path | None = None
    """A folder of the KiwiSDR recordings that docs/figures.md names."""


@dataclass(frozen=True)
class Target:
    least: float = -math.inf
    most: float = math.inf

    def __str__(self) -> str:
        if self.least == self.most:
            return f"{self.most:g}"
        if self.least == -math.inf:
            return f"at most {self.most:g}"
        if self.most == math.inf:
            return f"at least {self.least:g}"
        if self.least == -self.most:
            return f"within {self.most:g}"
        return f"{self.least:g} to {self.most:g}"


@dataclass(frozen=True)
class Figure:
    """A measured value. NaN means that there was nothing to measure, and misses any target."""

    name: str
    measured: float
    unit: str
    target: Target | None
    """None for a figure that is only for comparison."""
    case: str = ""
    """What it was measured on; of several cases, the worst."""
    recorded: bool = False
    """It was measured on signals from the air, and not simulated."""

    @property
    def verdict(self) -> str | None:
        if self.target is None:
            return None
        return "met" if self.target.least <= self.measured <= self.target.most else "missed"
