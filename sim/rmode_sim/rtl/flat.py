"""A design's netlist as Verilog in the shape that Verilator runs fastest.

Amaranth exports each operator as a wire and each register as a block of its own, and Verilator
computes and copies all of them on every clock. Yet most of a station waits for a byte or a second.
Here a clock domain is one block, in which registers share the tests of their enables, and logic is
computed under the tests of the register that takes it. A module's registers are copied only on a
clock that wrote one. So a block that waits costs a few instructions.

The names made here begin with an underscore, as no port's can.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from amaranth.hdl import _nir as nir

from rmode_sim.rtl.procedure import Nets, Place, Procedure, Write

_SUPPORTED = (
    *(nir.Top, nir.Operator, nir.Part, nir.Matches, nir.PriorityMatch, nir.AssignmentList),
    *(nir.FlipFlop, nir.Memory, nir.SyncWritePort, nir.SyncReadPort, nir.AsyncReadPort),
)
_MOST_CASES = 256
"""A switch becomes a chain of tests, and the time to write one grows as its square."""


@dataclass(frozen=True)
class _Register:
    """Bits `low` up to `high` of cell `index`. Between clocks, `<name>_next` equals it."""

    index: int
    low: int
    high: int

    @property
    def name(self) -> str:
        return f"_r{self.index}_{self.low}"

    @property
    def nets(self) -> tuple[nir.Net, ...]:
        return tuple(nir.Net.from_cell(self.index, bit) for bit in range(self.low, self.high))


def flat_verilog(netlist: nir.Netlist) -> str:
    """Module `top`, with the ports and the behaviour of the one that Amaranth exports.

    Raises NotImplementedError for a print, an assertion, an instance, a signed division, an
    asynchronous reset or a very long switch. Every clock must be an input, taken as it rises.
    """
    for cell in netlist.cells:
        if not isinstance(cell, _SUPPORTED) or getattr(cell, "arst", 0) != 0:
            raise NotImplementedError(type(cell).__name__)
        if isinstance(cell, nir.PriorityMatch) and len(cell.inputs) > _MOST_CASES:
            raise NotImplementedError("a long switch")
    return _FlatModule(netlist).text()


class _FlatModule:
    def __init__(self, netlist: nir.Netlist) -> None:
        self._netlist = netlist
        self._cells = netlist.cells
        self._registers = {index: self._split(index) for index in range(len(self._cells))}
        self._stored: dict[nir.Net, Place] = {
            nir.Net.from_cell(0, start + bit): (f"_i{start}", bit)
            for start, width in netlist.top.ports_i.values()
            for bit in range(width)
        }
        for register in itertools.chain(*self._registers.values()):
            self._stored |= {net: (register.name, bit) for bit, net in enumerate(register.nets)}

    def text(self) -> str:
        top = self._netlist.top
        ports = [f"input [{width - 1}:0] \\{name} " for name, (_, width) in top.ports_i.items()]
        ports += [f"output reg [{len(nets) - 1}:0] \\{name} " for name, nets in top.ports_o.items()]
        lines = [f"module top({', '.join(ports)});", *self._storage()]
        for name, (start, width) in top.ports_i.items():
            lines.append(f"wire [{width - 1}:0] _i{start} = \\{name} ;")
        for name, (start, _) in top.ports_i.items():
            clock = nir.Net.from_cell(0, start)
            if cells := [n for n, c in enumerate(self._cells) if getattr(c, "clk", 0) == clock]:
                block = self._clocked(cells, f"_t{start}_")
                lines.append(block.text(f"always @(posedge \\{name} )"))
        outputs = Procedure(self._netlist, self._stored, "_o")
        for name, nets in top.ports_o.items():
            outputs.lines.append(f"\\{name} = {outputs.value(nets)};")
        return "\n".join([*lines, outputs.text("always_comb"), "endmodule\n"])

    def _assignments(self, cell: nir.FlipFlop) -> list[tuple[nir.Net, int, Nets]]:
        """The condition, first bit and value of each assignment to a register, in their order."""
        always, first = nir.Net.from_const(1), cell.data[0]
        source = self._cells[first.cell] if first.is_cell else None
        if not isinstance(source, nir.AssignmentList) or cell.data != tuple(
            nir.Net.from_cell(first.cell, bit) for bit in range(len(source.default))
        ):
            return [(always, 0, cell.data)]
        rest = [(each.cond, each.start, each.value) for each in source.assignments]
        return [(always, 0, source.default), *rest]

    def _split(self, index: int) -> list[_Register]:
        """A cell's registers: a record's fields are kept apart, so that none needs a mask."""
        cell = self._cells[index]
        if isinstance(cell, nir.SyncReadPort) and cell.width:
            return [_Register(index, 0, cell.width)]
        if not isinstance(cell, nir.FlipFlop) or not cell.data:
            return []
        ends = {n for _, start, nets in self._assignments(cell) for n in (start, start + len(nets))}
        inside = sorted(end for end in ends if end <= len(cell.data))
        return [_Register(index, low, high) for low, high in itertools.pairwise(inside)]

    def _storage(self) -> Iterator[str]:
        for index, cell in enumerate(self._cells):
            if isinstance(cell, nir.Memory) and cell.width:
                yield f"reg [{cell.width - 1}:0] _m{index} [0:{max(cell.depth - 1, 0)}];"
                # Verilator is told to start all else at zero.
                for address, word in enumerate(cell.init):
                    if word:
                        yield f"initial _m{index}[{address}] = {_constant(word, cell.width)};"
            for register in self._registers[index]:
                name, width = register.name, register.high - register.low
                init = _constant(getattr(cell, "init", 0) >> register.low, width)
                yield f"reg [{width - 1}:0] {name} = {init}, {name}_next = {init};"

    def _clocked(self, cells: list[int], prefix: str) -> Procedure:
        block = Procedure(self._netlist, self._stored, prefix)
        modules = defaultdict(list)
        for index in cells:
            modules[self._cells[index].module_idx].append(index)
        copies = []
        last_use: dict[str, int] = {}
        # Data flows mostly from earlier modules to later ones. Backward, a register's readers
        # come before it, and its next value can replace it at once.
        for module in sorted(modules, reverse=True):
            start = len(block.lines)
            copies += self._add_module(block, modules[module])
            used = re.findall(r"_r\d+_\d+", " ".join(block.lines[start:]))
            last_use |= dict.fromkeys(used, len(block.lines) - 1)
        for written, names in copies:
            copy = " ".join(f"{name} <= {name}_next;" for name in names)
            line = max(last_use[name] for name in names)
            block.lines[line] += f" if ({written}) begin {copy} end"
        return block

    def _add_module(self, block: Procedure, cells: list[int]) -> list[tuple[str, list[str]]]:
        """Sets the next values. Gives groups of registers, each after when to copy them."""
        sequences, copies, seldom, written = [], [], [], block.variable(1)
        for register in itertools.chain(*(self._registers[index] for index in cells)):
            writes = list(self._writes(block, register))
            if not all(write.condition for write in writes):
                copies.append(("1", [register.name]))
            elif writes:
                seldom.append(register.name)
                writes = [w._replace(statement=f"{w.statement} {written} = 1;") for w in writes]
            sequences.append(writes)
        block.write([*sequences, list(self._stores(block, cells))])
        return [*copies, (written, seldom)] if seldom else copies

    def _writes(self, block: Procedure, register: _Register) -> Iterator[Write]:
        cell, target = self._cells[register.index], f"{register.name}_next"
        if isinstance(cell, nir.FlipFlop):
            for n, (enable, start, nets) in enumerate(self._assignments(cell)):
                part = nets[register.low - start : register.high - start]
                if start <= register.low and part and (n or part != register.nets):
                    yield Write(block.condition(enable), f"{target} = {{}};", [part])
            return
        reading = block.condition(cell.en)
        yield Write(reading, f"{target} = _m{cell.memory}[{{}}];", [cell.addr])
        for port in (self._cells[index] for index in cell.transparent_for):
            for enable, bits, nets in _lanes(port):
                statement = f"if ({{}} == {{}}) {target}{bits} = {{}};"
                condition = reading + block.condition(enable)
                yield Write(condition, statement, [cell.addr, port.addr, nets])

    def _stores(self, block: Procedure, cells: list[int]) -> Iterator[Write]:
        for port in (self._cells[index] for index in cells):
            if isinstance(port, nir.SyncWritePort):
                for enable, bits, nets in _lanes(port):
                    statement = f"_m{port.memory}[{{}}]{bits} <= {{}};"
                    yield Write(block.condition(enable), statement, [port.addr, nets])


def _lanes(port: nir.SyncWritePort) -> Iterator[tuple[nir.Net, str, Nets]]:
    """Each enable of a write port, with the bits that it writes and their data."""
    for enable, run in itertools.groupby(range(len(port.en)), port.en.__getitem__):
        bits = list(run)
        yield enable, f"[{bits[-1]}:{bits[0]}]", port.data[bits[0] : bits[-1] + 1]


def _constant(value: int, width: int) -> str:
    return f"{width}'h{value % (1 << width):x}"
