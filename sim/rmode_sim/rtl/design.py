"""An elaborated component: its ports, and its Verilog."""

from dataclasses import dataclass
from functools import cached_property
from importlib import metadata

from amaranth.back import rtlil, verilog
from amaranth.hdl import Fragment, Signal, Value
from amaranth.hdl._ir import PortDirection, build_netlist
from amaranth.hdl._nir import Netlist
from amaranth.lib import wiring

from rmode_sim.rtl.flat import flat_verilog

__all__ = ["Design", "Port"]


@dataclass(frozen=True)
class Port:
    """One port, flattened to a plain vector."""

    width: int
    signed: bool
    is_input: bool
    init: int


class Design:
    """A component, elaborated once. Its Verilog module is named `top`.

    A port's name is its path in the signature, joined by two underscores: `frames__valid`.
    Constants, such as the `ready` of an always-ready stream, are not ports.
    """

    def __init__(self, component: wiring.Component) -> None:
        self.name = type(component).__name__
        self.ports: dict[str, Port] = {}
        connections = {}
        for path, member, castable in component.signature.flatten(component):
            signal, is_input = Value.cast(castable), member.flow == wiring.In
            if isinstance(signal, Signal) and len(signal):
                name = "__".join(map(str, path))
                self.ports[name] = Port(len(signal), signal.shape().signed, is_input, signal.init)
                direction = PortDirection.Input if is_input else PortDirection.Output
                connections[name] = (signal, direction)
        self._prepared = Fragment.get(component, None).prepare(connections, hierarchy=("top",))
        added = [name for name, *_ in self._prepared.ports if name not in self.ports]
        self.clocks: dict[str, str] = {
            name.removesuffix("clk").removesuffix("_") or "sync": name
            for name in added
            if name.endswith("clk")
        }
        """Each domain's clock port: `clk` for `sync`, `rf_clk` for `rf`."""
        self.resets: list[str] = [name for name in added if name.endswith("rst")]

    @cached_property
    def identity(self) -> str:
        """Changes whenever the Verilog might, and is known without running Yosys."""
        text, _ = rtlil.convert_fragment(self._prepared, emit_src=False)
        return f"amaranth {metadata.version('amaranth')}\n{text}"

    @cached_property
    def _netlist(self) -> Netlist:
        return build_netlist(self._prepared)

    @cached_property
    def _fast_verilog(self) -> str:
        try:
            return flat_verilog(self._netlist)
        except (NotImplementedError, RecursionError):
            return self.verilog()

    def verilog(self) -> str:
        """The Verilog that Amaranth exports."""
        return str(verilog.convert_fragment(self._prepared, emit_src=False)[0])

    def check_clocked_from_outside(self) -> None:
        """Raises ValueError unless every register takes the rising edge of one of `clocks`."""
        bits = {self._netlist.top.ports_i[name][0] for name in self.clocks.values()}
        for cell in self._netlist.cells:
            if hasattr(cell, "clk") and not (
                cell.clk_edge == "pos" and cell.clk.is_cell and cell.clk.cell == 0
                and cell.clk.bit in bits
            ):  # fmt: skip
                file, line = cell.src_loc
                raise ValueError(
                    f"{file}:{line}: {self.name} has a register on a falling edge or a derived"
                    " clock, which the compiled runner cannot drive"
                )
