"""Runs cocotb coroutines against an Amaranth component, from pytest.

One file holds both the coroutines and the pytest function that runs them:

    @cocotb.test()
    async def counts_every_clock(dut):      # not named test_*, which is pytest's prefix
        await start(dut)
        await ClockCycles(dut.clk, parameters()["clocks"])
        await ReadOnly()
        assert read(dut.count) == parameters()["clocks"]

    def test_the_counter_counts_every_clock():
        run_bench(Counter(), __name__, "counts_every_clock", clocks=5)

Ports. A port's name is its path in the signature joined by two underscores: `dut.sample`,
`dut.frames__valid`, `dut.taps__3`. The `sync` domain is `dut.clk` and `dut.rst`, and a domain
`rf` is `dut.rf_clk` and `dut.rf_rst`. A component without registers has neither.

Values. Every port is a plain vector, one with a struct or array shape too. Give `read` and `write`
the shape: `read(dut.level, signed(12))` is an int; `read(dut.o__payload, layout).field` is a field
of an Amaranth layout; `read(dut.report, ReceiverReport)` is a `Record`. `write` takes an int of
either sign, an enum, a `Record`, or a dict or list with its layout.

Timing. After `await RisingEdge(dut.clk)` a read gives what the flip-flops saw at that edge, and
a write is seen by the next edge. Add `await ReadOnly()` to read what the edge produced.
"""

import json
import os
import re
import tempfile
from enum import Enum
from pathlib import Path
from xml.etree import ElementTree

import cocotb_tools.config
import pytest
from amaranth.hdl import Const, Shape, ShapeCastable
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_runner

from rmode_gateware.record import Record

SEED = 1
"""Seeds Python's `random` in each coroutine, and is there for numpy's generators too."""

_PARAMETERS = "RMODE_BENCH_PARAMETERS"
_INPUTS = "RMODE_BENCH_INPUTS"
# Or cocotb loads pytest's plugins, and rewrites the assertions of every library that is imported.
_QUICK_START = {
    "COCOTB_REWRITE_ASSERTION_FILES": "test_*.py",
    "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
}
_VERILATOR_FLAGS = ("--top-module", "top", "--vpi", "--public-flat-rw", "--timescale", "1ns/1ps")


def run_bench(component, module, coroutine=None, /, **values):
    """Run the `@cocotb.test()` coroutines of `module`, or the one named, on `component`.

    Fails if any of them fails, or if none ran. `values` reach them, through JSON, as
    `parameters()`. Coroutines of one run share one simulation, so each should call `start`.
    """
    __tracebackhide__ = True
    # Imported here because the simulator imports this module too, and needs none of it.
    from rmode_sim.rtl.design import Design

    design = Design(component)
    inputs = {name: port.init for name, port in design.ports.items() if port.is_input}
    passed = {_PARAMETERS: json.dumps(values), _INPUTS: json.dumps(inputs)}
    with tempfile.TemporaryDirectory(prefix="rmode-bench-") as scratch:
        results, log = Path(scratch, "results.xml"), Path(scratch, "log.txt")
        crashed = False
        try:
            get_runner("verilator").test(
                test_module=module,
                hdl_toplevel="top",
                hdl_toplevel_lang="verilog",
                test_filter=coroutine and rf"\.{re.escape(coroutine)}(/|$)",
                seed=SEED,
                extra_env=_QUICK_START | passed,
                build_dir=_simulator_folder(design),
                test_dir=scratch,
                results_xml=str(results),
                log_file=log,
            )
        except (SystemExit, RuntimeError):
            crashed = True
        output = log.read_text(errors="replace") if log.exists() else ""
        cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if crashed or any(case.find(tag) is not None for case in cases for tag in ("failure", "error")):
        pytest.fail(f"the bench failed:\n{output}", pytrace=False)
    if all(case.find("skipped") is not None for case in cases):
        pytest.fail(f"no coroutine ran:\n{output}", pytrace=False)
    print(output)


def parameters():
    """In a coroutine: the keyword arguments that `run_bench` was given."""
    return json.loads(os.environ[_PARAMETERS])


async def start(dut, domain="sync", period_ps=100_000, **inputs):
    """Start a domain's clock and reset it. The next rising edge is the first out of reset.

    For `sync`, every input first takes its initial value, or the one given by name in `inputs`.
    """
    prefix = "" if domain == "sync" else f"{domain}_"
    clock, reset = dut[f"{prefix}clk"], dut[f"{prefix}rst"]
    defaults = json.loads(os.environ[_INPUTS]) if domain == "sync" else {}
    for name, value in (defaults | inputs).items():
        write(dut[name], value)
    reset.value = 1
    Clock(clock, period_ps, "ps").start(start_high=False)
    await ClockCycles(clock, 2)
    reset.value = 0


def read(port, shape=None):
    """A port's value: unsigned, or as an Amaranth shape, layout or enum, or as a `Record`."""
    bits = int(str(port.value), 2)
    if shape is None:
        return bits
    if isinstance(shape, ShapeCastable) or (isinstance(shape, type) and issubclass(shape, Record)):
        return shape.from_bits(bits)
    value = Const(bits, Shape.cast(shape)).value
    return shape(value) if isinstance(shape, type) and issubclass(shape, Enum) else value


def write(port, value, layout=None):
    """Drive a port with an int, an enum, a `Record`, or the fields of `layout`."""
    if layout is not None:
        value = layout.const(value).as_bits()
    elif isinstance(value, Record):
        value = value.to_bits()
    elif isinstance(value, Enum):
        value = value.value
    value, width = int(value), len(port)
    if not -(1 << width - 1) <= value < 1 << width:
        raise ValueError(f"{value} does not fit the {width} bits of {port._name}")
    port.value = value & (1 << width) - 1


def _simulator_folder(design):
    from rmode_sim.rtl.cache import cached_build
    from rmode_sim.rtl.toolchain import find_toolchain

    tools = find_toolchain()
    main = cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp"
    libraries = cocotb_tools.config.libs_dir
    compiling = ["-O0", "-include", "model.cpp", "-include", "startup.cpp", str(main), "-o", "top"]
    linking = [f"-Wl,-rpath,{libraries}", f"-L{libraries}", "-lcocotbvpi_verilator", "-rdynamic"]

    def build(folder):
        tools.verilate(folder, design.verilog(), _VERILATOR_FLAGS)
        tools.compile(folder, [*compiling, *tools.runtime(vpi=True), *linking])

    recipe = [main.read_text(), *_VERILATOR_FLAGS, *compiling, *linking]
    return cached_build(f"cocotb-{design.name}", [tools.identity, design.identity, *recipe], build)
