"""Compiles a design and the clock loop into a shared library, and loads it."""

import ctypes
import sys
from collections.abc import Mapping
from ctypes import c_char_p, c_double, c_int64, c_void_p
from pathlib import Path

from rmode_sim.rtl import wrapper
from rmode_sim.rtl.cache import cached_build
from rmode_sim.rtl.design import Design
from rmode_sim.rtl.toolchain import find_toolchain

__all__ = ["Lane", "load_library"]

_LOOP = Path(__file__).with_name("loop.cpp")
_VERILATOR_FLAGS = ("--top-module", "runner", "-O3", "--x-assign", "0", "--x-initial", "0")
_KEEP_ORDER = ("-fno-split", "-fno-reorder")
"""`flat.py` has ordered the statements, and this halves Verilator's own time."""
_CXX_FLAGS = ("-O2", "-fvisibility=hidden")
_ROOT_EVAL = "Vtop___024root___eval(&(vlSymsp->TOP));"
"""How the Verilators that allow the loop's short cut evaluate a design."""


class Lane(ctypes.Structure):
    """A port and the array that holds its value for each clock."""

    _fields_ = (("port", c_void_p), ("array", c_void_p), ("bytes", c_int64))


_LANES = (ctypes.POINTER(Lane), c_int64)
_PROTOTYPES = {
    "runner_new": (c_void_p, ()),
    "runner_delete": (None, (c_void_p,)),
    "runner_port": (c_void_p, (c_void_p, c_int64)),
    "runner_run": (None, (c_void_p, c_int64, *_LANES, *_LANES)),
    "uart_new": (c_int64, (c_void_p, c_void_p, c_void_p, c_double)),
    "uart_write": (None, (c_void_p, c_int64, c_char_p, c_int64)),
    "uart_waiting": (c_int64, (c_void_p, c_int64)),
    "uart_read": (None, (c_void_p, c_int64, c_void_p)),
    "uart_framing_errors": (c_int64, (c_void_p, c_int64)),
}


def load_library(design: Design, dividers: Mapping[str, int]) -> ctypes.CDLL:
    """The functions of `loop.cpp` around this design. Calls to them release the GIL."""
    tools = find_toolchain()
    verilog = wrapper.wrapped_verilog(design, dividers)
    header = wrapper.port_header(design, dividers)

    def build(folder: Path) -> None:
        print(f"Compiling {design.name}, once only", file=sys.stderr)
        tools.verilate(folder, verilog, _VERILATOR_FLAGS + _KEEP_ORDER)
        (folder / "ports.h").write_text(header)
        tools.compile(folder, [*_CXX_FLAGS, "-O0", "-c", "startup.cpp"])
        objects = [Path("startup.o"), *tools.runtime()]
        has_root_eval = _ROOT_EVAL in (folder / "model" / "Vtop.cpp").read_text()
        flags = [*_CXX_FLAGS, "-shared", *["-DHAS_ROOT_EVAL"] * has_root_eval]
        tools.compile(folder, [*flags, _LOOP, *objects, "-o", "runner.so"])

    recipe = [_LOOP.read_text(), Path(__file__).read_text()]
    folder = cached_build(design.name, [tools.identity, verilog, header, *recipe], build)
    library = ctypes.CDLL(str(folder / "runner.so"))
    for name, (result, arguments) in _PROTOTYPES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library
