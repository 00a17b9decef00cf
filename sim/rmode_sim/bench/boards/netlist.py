"""Each design's synthesised netlist against its RTL, at the pins. See docs/verification.md."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from rmode_gateware.plan import CLOCK_HZ
from rmode_host.errors import InputError
from rmode_sim.bench.boards.builds import BOARD, build_of
from rmode_sim.bench.boards.pin_runs import RUNS
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.netlist import BuiltTop, Script, Trace

__all__ = ["compared", "measure"]


def measure(options: BenchOptions) -> Iterator[Figure]:
    for design, write in RUNS.items():
        script = Script()
        did_its_work = write(script)
        trace, differences = compared(design, script)
        yield differences
        yield Figure(
            f"{design}'s netlist did its work", did_its_work(trace), "", Target(1, 1), BOARD
        )


def compared(design: str, script: Script) -> tuple[Trace, Figure]:
    """What the netlist did, and on how many pins the RTL ever did otherwise."""
    build = build_of(design)
    if build.failed:
        raise InputError(f"`rmode build {design}` failed, so there is no netlist to run")
    top = BuiltTop(build.folder, design.replace("-", "_"))
    with ThreadPoolExecutor() as pool:
        rtl = pool.submit(top.run_rtl, script)
        trace = top.run_netlist(script)
    differences = trace.differences(rtl.result())
    case = f"{script.now / CLOCK_HZ:.3f} s, {sum(map(trace.changes, trace.pins))} edges"
    case += "".join(f"; {pin} from {time_s:.7f} s" for pin, time_s in differences.items())
    name = f"{design}'s pins that differ from the RTL's"
    return trace, Figure(name, len(differences), "pins", Target(0, 0), case)
