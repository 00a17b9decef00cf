"""Runs any Amaranth component as compiled code, fed in numpy blocks."""

import ctypes
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from amaranth.lib import wiring
from numpy.typing import ArrayLike, NDArray

from rmode_sim.rtl.design import Design, Port
from rmode_sim.rtl.library import Lane, load_library
from rmode_sim.rtl.wrapper import storage_bytes

__all__ = ["CompiledRtl", "Uart"]


class CompiledRtl:
    """One instance of a component, just out of reset, that keeps its state between runs.

    Element n of an input array is the port's value during clock n, and element n of an output
    array is what the flip-flops see at the end of that clock. Ports are named as in `Design`.
    With several clock domains, `dividers` gives each one's period in clocks of the fastest;
    all start together. Instances share nothing, so each may run on a thread of its own.
    """

    def __init__(
        self, component: wiring.Component | Design, dividers: Mapping[str, int] | None = None
    ) -> None:
        design = component if isinstance(component, Design) else Design(component)
        design.check_clocked_from_outside()
        if dividers is None:
            dividers = dict.fromkeys(list(design.clocks)[:1], 1)
        if dividers.keys() != design.clocks.keys() or min(dividers.values(), default=1) < 1:
            raise ValueError(
                f"{design.name} needs a divider of 1 or more for each of its clock domains:"
                f" {', '.join(design.clocks)}"
            )
        self._design = design
        self._library = load_library(design, dividers)
        self._handle = self._library.runner_new()
        # Not at exit, when another thread may still be inside the loop.
        weakref.finalize(self, self._library.runner_delete, self._handle).atexit = False
        self._addresses: dict[str, int] = {
            name: self._library.runner_port(self._handle, index)
            for index, name in enumerate(design.ports)
        }
        self.clocks = 0
        """How many clocks have run."""
        self.hold(**{name: port.init for name, port in design.ports.items() if port.is_input})

    def hold(self, **inputs: int) -> None:
        """Set inputs, which keep these values until they are held or fed again."""
        for name, value in inputs.items():
            port = self._port(name, is_input=True)
            _check_range(name, port, value, value)
            data = int(value).to_bytes(storage_bytes(port), "little", signed=port.signed)
            ctypes.memmove(self._addresses[name], data, len(data))

    def peek(self, name: str) -> int:
        """An output's value in the last clock that ran. It may be of any width."""
        port = self._port(name, is_input=False)
        data = ctypes.string_at(self._addresses[name], storage_bytes(port))
        return int.from_bytes(data, "little", signed=port.signed)

    def run(
        self,
        clocks: int,
        inputs: Mapping[str, ArrayLike] | None = None,
        outputs: Sequence[str] = (),
    ) -> dict[str, NDArray[Any]]:
        """Run `clocks` clocks with one value of each input a clock, and record the `outputs`."""
        fed = {name: self._input_array(name, data, clocks) for name, data in (inputs or {}).items()}
        recorded = {name: np.empty(clocks, self._dtype(name, is_input=False)) for name in outputs}
        self._library.runner_run(self._handle, clocks, *self._lanes(fed), *self._lanes(recorded))
        self.clocks += clocks
        return recorded

    def attach_uart(self, to_design: str, from_design: str, clocks_per_bit: float) -> "Uart":
        """Connect the far end of a serial line to an input and an output."""
        ends = self._port(to_design, is_input=True), self._port(from_design, is_input=False)
        if any(port.width != 1 for port in ends) or clocks_per_bit < 1:
            raise ValueError("a serial line needs two 1-bit ports, and at least a clock a bit")
        addresses = self._addresses[to_design], self._addresses[from_design]
        return Uart(self, self._library.uart_new(self._handle, *addresses, clocks_per_bit))

    def _port(self, name: str, *, is_input: bool) -> Port:
        port = self._design.ports.get(name)
        if port is None or port.is_input != is_input:
            names = [key for key, each in self._design.ports.items() if each.is_input == is_input]
            raise ValueError(
                f"{self._design.name} has no {'input' if is_input else 'output'} {name!r};"
                f" it has {', '.join(names)}"
            )
        return port

    def _dtype(self, name: str, *, is_input: bool) -> np.dtype[Any]:
        port = self._port(name, is_input=is_input)
        if port.width > 64:
            raise ValueError(
                f"{name} has {port.width} bits, too many for an array: hold or peek it"
            )
        return np.dtype(f"{'i' if port.signed else 'u'}{storage_bytes(port)}")

    def _input_array(self, name: str, data: ArrayLike, clocks: int) -> NDArray[Any]:
        dtype, values = self._dtype(name, is_input=True), np.asarray(data)
        if values.shape != (clocks,) or values.dtype.kind not in "biu":
            raise ValueError(
                f"{name} needs {clocks} integers, not {values.dtype} of shape {values.shape}"
            )
        if clocks:
            _check_range(name, self._design.ports[name], int(values.min()), int(values.max()))
        return np.ascontiguousarray(values, dtype)

    def _lanes(self, arrays: Mapping[str, NDArray[Any]]) -> tuple[ctypes.Array[Lane], int]:
        lanes = [
            Lane(self._addresses[name], array.ctypes.data, array.itemsize)
            for name, array in arrays.items()
        ]
        return (Lane * len(lanes))(*lanes), len(lanes)


class Uart:
    """The far end of a design's serial line: 8 data bits, no parity, one stop bit."""

    def __init__(self, rtl: CompiledRtl, index: int) -> None:
        self._rtl = rtl
        self._line = rtl._handle, index

    def write(self, data: bytes) -> None:
        """Queue bytes, which go out back to back as the design runs."""
        self._rtl._library.uart_write(*self._line, bytes(data), len(data))

    def read(self) -> bytes:
        """The bytes that the design has sent since the last read."""
        data = ctypes.create_string_buffer(self._rtl._library.uart_waiting(*self._line))
        self._rtl._library.uart_read(*self._line, data)
        return data.raw

    @property
    def framing_errors(self) -> int:
        """How many bytes were dropped for a bad start or stop bit."""
        return int(self._rtl._library.uart_framing_errors(*self._line))


def _check_range(name: str, port: Port, least: int, most: int) -> None:
    lowest = -(1 << port.width - 1) if port.signed else 0
    for value in (least, most):
        if not lowest <= value < lowest + (1 << port.width):
            raise ValueError(f"{name} = {value} does not fit its {port.width} bits")
