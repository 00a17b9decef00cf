"""Compiles a build's netlist and its RTL, and runs a script on either."""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from pathlib import Path

import numpy as np
from amaranth.back.verilog import _convert_rtlil_text
from numpy.typing import NDArray

from rmode_gateware.plan import CARRIER_HZ, CLOCK_HZ
from rmode_sim.netlist.cells import Netlist, cell_models
from rmode_sim.netlist.names import names_of
from rmode_sim.netlist.script import CONTROLS, Script
from rmode_sim.netlist.trace import Trace
from rmode_sim.rtl.cache import cached_build
from rmode_sim.rtl.toolchain import CompileError, find_toolchain

__all__ = ["BOARD_HZ", "BuiltTop"]

BOARD_HZ = 25_000_000
"""A ULX3S's own oscillator."""
_CLOCK_PORTS = {"reference_0__io": "reference_clock", "clk25_0__io": "board"}
_RATES = {"REFERENCE": CLOCK_HZ, "CARRIER": CARRIER_HZ, "BOARD": BOARD_HZ}
_DEFINES = [f"-D{name}_MHZ={hz // 10**6}" for name, hz in _RATES.items()]
_VERILATOR_FLAGS = ["--top-module", "harness", "-O3", "--x-assign", "0", "--x-initial", "0"]
_VERILATOR_FLAGS += ["-Wno-lint", "-Wno-style", "-Wno-SPECIFYIGN", *_DEFINES]
_MAIN = Path(__file__).with_name("harness.cpp")


class BuiltTop:
    """The design `name` in the folder where `rmode build` has built it for a ULX3S."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self._rtlil = (folder / f"{name}.il").read_text()
        self._netlist = Netlist(json.loads((folder / f"{name}.json").read_text())["modules"][name])
        ports = self._netlist.ports("input")
        self._clocks = {port: net for port, net in _CLOCK_PORTS.items() if port in ports}
        self._inputs = CONTROLS | _pins_of(ports, self._clocks)
        self._outputs = _pins_of(self._netlist.ports("output"))

    def run_netlist(self, script: Script) -> Trace:
        leaps = [
            " ".join(f"top.{flip_flop} <= leap_value[{bit}];" for bit, flip_flop in flip_flops)
            for flip_flops in map(self._netlist.flip_flops, self._registers(script))
        ]
        return self._run("netlist", self._netlist.verilog(self.name), leaps, script)

    def run_rtl(self, script: Script) -> Trace:
        """What Yosys was given, as the Verilog that Amaranth exports."""
        paths = ("\\" + name.replace(".", " .\\") for name, *_ in self._registers(script))
        leaps = [f"top.{path} <= leap_value;" for path in paths]
        return self._run("RTL", _convert_rtlil_text(self._rtlil), leaps, script)

    def _registers(self, script: Script) -> list[list[str]]:
        return [names_of(register, self._rtlil) for register in script.registers]

    def _run(self, form: str, verilog: str, leaps: list[str], script: Script) -> Trace:
        stimulus = script.changes(self._inputs).tobytes()
        program = _compiled(self.name, form, "\n".join([verilog, self._harness(leaps)]))
        result = subprocess.run([program], input=stimulus, stdout=subprocess.PIPE)
        if result.returncode:
            raise CompileError(f"{program} ended with status {result.returncode}")
        return _trace_of(np.frombuffer(result.stdout, np.int64).reshape(-1, 2), self._outputs)

    def _harness(self, leaps: list[str]) -> str:
        inputs, outputs = dict(_slices("inputs", self._inputs)), _slices("outputs", self._outputs)
        pins = {pin: bits for pin, bits in [*inputs.items(), *outputs] if pin not in CONTROLS}
        ports = self._clocks | {f"{pin}__io": bits for pin, bits in pins.items()}
        return "\n".join(
            [
                "module harness(input reference_clock, carrier, board, input [63:0] inputs,",
                "    output [63:0] outputs);",
                f"{self.name} top({', '.join(f'.{port}({net})' for port, net in ports.items())});",
                f"wire [31:0] leap_value = {inputs['leap_value']};",
                f"always @(posedge {inputs['leap']}) case ({inputs['leap_register']})",
                *(f"  {number}: begin {leap} end" for number, leap in enumerate(leaps)),
                "  default: ;\nendcase\nendmodule\n",
            ]
        )


def _pins_of(ports: Mapping[str, int], but: Iterable[str] = ()) -> dict[str, int]:
    return {port.removesuffix("__io"): width for port, width in ports.items() if port not in but}


def _places(widths: Mapping[str, int]) -> Iterator[tuple[str, int, int]]:
    return zip(widths, accumulate(widths.values(), initial=0), widths.values(), strict=False)


def _slices(vector: str, widths: Mapping[str, int]) -> list[tuple[str, str]]:
    return [(pin, f"{vector}[{place} +: {width}]") for pin, place, width in _places(widths)]


def _trace_of(changes: NDArray[np.int64], widths: Mapping[str, int]) -> Trace:
    steps, packed = changes.T
    settled = np.append(steps[1:] != steps[:-1], True)
    steps, packed, pins = steps[settled], packed[settled], {}
    for pin, place, width in _places(widths):
        levels = packed >> place & (1 << width) - 1
        changed = np.diff(levels, prepend=-1) != 0
        pins[pin] = np.stack([steps[changed], levels[changed]])
    return Trace(pins)


def _compiled(name: str, form: str, verilog: str) -> Path:
    tools, source = find_toolchain(), cell_models() + verilog
    bits = [f"-D{pin.upper()}={place}" for pin, place, _ in _places(CONTROLS)]
    flags = ["-O1", *_DEFINES, *bits]

    def build(folder: Path) -> None:
        print(f"Compiling the {form} of {name}, once only", file=sys.stderr)
        tools.verilate(folder, source, _VERILATOR_FLAGS)
        tools.compile(folder, ["-O0", "-c", "startup.cpp"])
        units: list[str | Path] = [_MAIN, "model.cpp", "startup.o", *tools.runtime()]
        tools.compile(folder, [*flags, *units, "-o", "harness"])

    recipe = [tools.identity, source, _MAIN.read_text(), *_VERILATOR_FLAGS, *flags]
    return cached_build(f"{name}-{form}", recipe, build) / "harness"
