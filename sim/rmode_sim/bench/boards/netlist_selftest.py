"""The self-test's netlist from power-up to its first valid delay, with no time skipped."""

import math
from collections.abc import Iterator

from rmode_gateware.frames import SelfTestFrame
from rmode_gateware.plan import CLOCK_HZ, SPEED_OF_LIGHT_M_S
from rmode_gateware.selftest_plan import delay_ns_of
from rmode_sim.bench.boards.netlist import compared
from rmode_sim.bench.boards.pin_runs import RUNS, records_of
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.netlist import Script

_SECONDS = 3.8
"""The supervisor's wait, one second to search, one to settle, and one to measure."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    script, short = Script(), Script()
    RUNS["selftest"](short)
    script.registers = short.registers  # So that one compilation serves both runs.
    script.set(uart_0__rx=1, carrier_runs=0)  # Nothing in this design is on the carrier's clock.
    script.wait(round(_SECONDS * CLOCK_HZ))
    trace, differences = compared("selftest", script)
    yield differences
    frames = (each for each in records_of(trace) if isinstance(each, SelfTestFrame))
    errors_m = (
        (frame.report.delay_ps / 1000 - delay_ns_of(frame.signal.delay)) * 1e-9 * SPEED_OF_LIGHT_M_S
        for frame in frames
        if frame.report.valid and frame.status.health.ready
    )
    case = "the first valid delay, read from the serial pin"
    yield Figure("self-test's error", next(errors_m, math.nan), "m", Target(-0.1, 0.1), case)
