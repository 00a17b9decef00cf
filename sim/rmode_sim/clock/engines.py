"""The disciplining loop of either engine, stepped once a second."""

from functools import cache
from typing import Protocol

from rmode_gateware.clock_plan import ClockOptions
from rmode_gateware.frames import ClockReport
from rmode_gateware.timebase import Discipline, SteeringLoop
from rmode_sim.engine import Engine
from rmode_sim.golden.discipline import DisciplineModel, Observation, SteeringModel
from rmode_sim.rtl import CompiledRtl, Design

__all__ = ["DisciplineRtl", "SteppedLoop", "stepped_loop"]


class SteppedLoop(Protocol):
    def step(self, seen: Observation) -> tuple[ClockReport, int | None]:
        """The report, and by how many clocks this second is to be longer, if it jumps."""


class DisciplineRtl:
    """The compiled `Discipline`. It idles for the rest of a second, so those clocks are skipped."""

    def __init__(self, options: ClockOptions) -> None:
        self._rtl = CompiledRtl(_design(options.steering_range))
        self._rtl.hold(settings=options.settings.to_bits())

    def distrust(self) -> None:
        self._rtl.hold(distrust=1)
        self._rtl.run(1)
        self._rtl.hold(distrust=0)

    def step(self, seen: Observation) -> tuple[ClockReport, int | None]:
        rtl = self._rtl
        offset = seen.offset.to_bits() if seen.offset else 0
        rtl.hold(measure=1, offset_valid=bool(seen.offset), **vars(seen) | {"offset": offset})
        rtl.run(1)
        rtl.hold(measure=0)
        jumped = rtl.run(Discipline.MAX_CLOCKS, outputs=["jump__valid"])["jump__valid"].any()
        jump = rtl.peek("jump__payload") if jumped else None
        return ClockReport.from_bits(rtl.peek("report")), jump


def stepped_loop(engine: Engine, options: ClockOptions) -> SteppedLoop:
    if engine == Engine.RTL:
        return DisciplineRtl(options)
    steering = options.steering_range
    return DisciplineModel(steering and SteeringModel(*steering), options.settings)


@cache
def _design(steering: tuple[float, int] | None) -> Design:
    return Design(Discipline(steering and SteeringLoop(*steering)))
