"""A Verilog procedure that computes each piece of a netlist's logic where it is first needed."""

import itertools
from collections import ChainMap, Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from amaranth.hdl import _nir as nir

Nets = Sequence[nir.Net]
Place = tuple[str, int]
"""A variable and a bit of it. The constants are bits 0 and 1 of a variable with no name."""
_Test = tuple[tuple[tuple[nir.Net, ...], int], ...]
"""Passes if any of these groups of nets has the value beside it."""
_Switch = tuple[_Test, ...]
"""The first of its branches whose test passes is taken."""
Condition = tuple[tuple[_Switch, int], ...]
"""Nested switches, and the branch of each."""

_BITWISE = {"~": "~{}", "&": "{} & {}", "|": "{} | {}", "^": "{} ^ {}"}
_CARRYING = {"+": "{} + {}", "-": "{} - {}", "*": "{} * {}"}
"""No bit of these depends on a higher one, so bits that nothing reads are not computed."""
_COMPARISONS = ("<", ">", "<=", ">=")
_WHOLE = {
    "b": "|{}",
    "r|": "|{}",
    "r^": "^{}",
    "==": "{} == {}",
    "!=": "{} != {}",
    "<<": "{} << {}",
    "u//": "|{1} ? {0} / {1} : '0",
    "u%": "|{1} ? {0} % {1} : '0",
    "u>>": "{} >> {}",
    "s>>": "$signed({}) >>> {}",
    **{f"u{sign}": f"{{}} {sign} {{}}" for sign in _COMPARISONS},
    **{f"s{sign}": f"$signed({{}}) {sign} $signed({{}})" for sign in _COMPARISONS},
}


class Write(NamedTuple):
    """A statement that runs under a condition. Each `{}` in it stands for one of `operands`."""

    condition: Condition
    statement: str
    operands: Sequence[Nets]


class Procedure:
    """Collects the `lines` of one `always` block.

    `stored` says where the inputs and registers are. Memory cell n is the array `_m<n>`. A cell
    that it has no Verilog for raises NotImplementedError.
    """

    def __init__(self, netlist: nir.Netlist, stored: Mapping[nir.Net, Place], prefix: str) -> None:
        self.lines: list[str] = []
        self._widths: dict[str, int] = {}
        self._cells = netlist.cells
        self._prefix = prefix
        self._places: ChainMap[nir.Net, Place] = ChainMap({0: ("", 0), 1: ("", 1), **stored})

    def text(self, header: str) -> str:
        """The block, after the declarations of its variables."""
        declarations = [f"reg [{width - 1}:0] {name};" for name, width in self._widths.items()]
        # Verilator keeps a variable out of memory only if the block begins by setting it.
        clearing = [f"{name} = 0;" for name in self._widths]
        return "\n".join([*declarations, f"{header} begin", *clearing, *self.lines, "end"])

    def variable(self, width: int) -> str:
        """The name of a new variable, which is zero when the block begins."""
        name = f"{self._prefix}{len(self._widths)}"
        self._widths[name] = width
        return name

    def value(self, nets: Nets) -> str:
        """An unsigned expression of these nets, once the lines that it needs have been added."""
        places = self._located(nets)
        width = len(places)
        while len(places) > 1 and places[-1] == places[-2] and places[-1][0]:
            places.pop()
        parts = []
        for (name, _), run in itertools.groupby(enumerate(places), _variable_and_shift):
            bits = [bit for _, (_, bit) in run]
            constant = sum(bit << n for n, bit in enumerate(bits))
            parts.append(f"{name}[{bits[-1]}:{bits[0]}]" if name else f"{len(bits)}'h{constant:x}")
        joined = "{" + ", ".join(reversed(parts or ["1'h0"])) + "}"
        return joined if len(places) == width else f"{{{width}'($signed({joined}))}}"

    def condition(self, net: nir.Net) -> Condition:
        """The condition that `net` is high."""
        if net == 1:
            return ()
        cell = self._cells[net.cell] if net.is_cell else None
        if not isinstance(cell, nir.PriorityMatch):
            return (((self._test(net),), 0),)
        return (*self.condition(cell.en), (tuple(map(self._test, cell.inputs)), net.bit))

    def write(self, sequences: Iterable[Sequence[Write]], depth: int = 0) -> None:
        """Add each sequence's writes in their order, sharing the tests that they have in common."""

        def outermost(write: Write) -> _Switch:
            return write.condition[depth][0] if len(write.condition) > depth else ()

        waiting: defaultdict[_Switch, list[deque[list[Write]]]] = defaultdict(list)
        behind: Counter[_Switch] = Counter()
        for sequence in filter(None, sequences):
            runs = deque(list(run) for _, run in itertools.groupby(sequence, outermost))
            waiting[outermost(runs[0][0])].append(runs)
            behind.update(outermost(run[0]) for run in itertools.islice(runs, 1, None))
        while waiting:
            # A switch that another sequence has yet to reach would be written twice.
            switch = min(waiting, key=behind.__getitem__)
            queues = waiting.pop(switch)
            self._write_switch(switch, [runs.popleft() for runs in queues], depth)
            for runs in filter(None, queues):
                waiting[outermost(runs[0][0])].append(runs)
                behind[outermost(runs[0][0])] -= 1

    def _write_switch(self, switch: _Switch, runs: Sequence[Sequence[Write]], depth: int) -> None:
        if not switch:
            for write in itertools.chain(*runs):
                self.lines.append(write.statement.format(*map(self.value, write.operands)))
            return
        count = 1 + max(write.condition[depth][1] for write in itertools.chain(*runs))
        for branch, test in enumerate([self._passes(test) for test in switch[:count]]):
            with self._scope(f"{'else ' * bool(branch)}if ({test})"):
                taken = [[w for w in run if w.condition[depth][1] == branch] for run in runs]
                self.write(taken, depth + 1)

    @contextmanager
    def _scope(self, header: str) -> Iterator[None]:
        self.lines.append(f"{header} begin")
        self._places = self._places.new_child()
        yield
        self._places = self._places.parents
        self.lines.append("end")

    def _test(self, net: nir.Net) -> _Test:
        cell = self._cells[net.cell] if net.is_cell else None
        if not isinstance(cell, nir.Matches):
            return (((net,), 1),)
        return tuple(
            (
                tuple(
                    n for n, digit in zip(cell.value, pattern[::-1], strict=True) if digit != "-"
                ),
                int("0" + pattern.replace("-", ""), 2),
            )
            for pattern in cell.patterns
        )

    def _passes(self, test: _Test) -> str:
        matches = [f"{self.value(nets)} == {len(nets) or 1}'h{value:x}" for nets, value in test]
        return " || ".join(matches) or "1'h0"

    def _located(self, nets: Nets) -> list[Place]:
        missing = sorted({net for net in nets if net not in self._places})
        # Only the bits that are asked for: a cell's other bits may depend on these.
        for _, pairs in itertools.groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
            run = [net for _, net in pairs]
            index = run[0].cell
            low, places = self._compute(self._cells[index], run[0].bit, run[-1].bit + 1)
            self._places.update({nir.Net.from_cell(index, n): p for n, p in enumerate(places, low)})
        return [self._places[net] for net in nets]

    def _compute(self, cell: nir.Cell, low: int, high: int) -> tuple[int, list[Place]]:
        """Computes at least these bits of a cell. Gives the first that it did, and their places."""
        if isinstance(cell, nir.AssignmentList):
            return low, self._assigned(cell, low, high)
        if isinstance(cell, nir.AsyncReadPort):
            return 0, self._temporary(cell.width, f"_m{cell.memory}[{self.value(cell.addr)}]")
        if isinstance(cell, nir.Part):
            # No wider than need be: Verilator gets a signed shift by over 32 bits' worth wrong.
            bits = len(cell.offset) + cell.stride.bit_length()
            shift = f"{self.value(cell.offset)} * {bits}'d{cell.stride}"
            whole = f"${'signed' if cell.value_signed else 'unsigned'}({self.value(cell.value)})"
            return 0, self._temporary(high, f"{whole} >>> ({shift})")
        operator = getattr(cell, "operator", type(cell).__name__)
        if operator == "m":
            select, *choices = cell.inputs
            operands = [self.value(select), *(self.value(nets[low:high]) for nets in choices)]
            return low, self._temporary(high - low, "{} ? {} : {}".format(*operands))
        if operator in _BITWISE:
            operands = [self.value(nets[low:high]) for nets in cell.inputs]
            return low, self._temporary(high - low, _BITWISE[operator].format(*operands))
        if operator in _CARRYING:
            operands = ["1'h0", *(self.value(nets[:high]) for nets in cell.inputs)]
            return 0, self._temporary(high, _CARRYING[operator].format(*operands[-2:]))
        if operator == "r&":
            (nets,) = cell.inputs
            return 0, self._temporary(1, self._passes(((nets, (1 << len(nets)) - 1),)))
        if operator in _WHOLE:
            operands = [self.value(nets) for nets in cell.inputs]
            return 0, self._temporary(cell.width, _WHOLE[operator].format(*operands))
        raise NotImplementedError(operator)

    def _assigned(self, cell: nir.AssignmentList, low: int, high: int) -> list[Place]:
        default = list(cell.default[low:high])
        choices: list[tuple[Condition, int, Nets]] = []
        for assignment in cell.assignments:
            start = max(assignment.start, low)
            nets = assignment.value[start - assignment.start : max(0, high - assignment.start)]
            if nets and assignment.cond == 1 and not choices:
                default[start - low : start - low + len(nets)] = nets
            elif nets:
                choices.append((self.condition(assignment.cond), start - low, nets))
        if not choices:
            return self._located(default)
        # Computed ahead, or logic that several branches share would multiply at every level.
        for condition, _, nets in choices:
            self._located(nets)
            for switch, branch in condition:
                self._located([n for test in switch[: branch + 1] for ns, _ in test for n in ns])
        places = self._temporary(high - low, self.value(default))
        name = places[0][0]
        writes = [
            Write(condition, f"{name}[{start + len(nets) - 1}:{start}] = {{}};", [nets])
            for condition, start, nets in choices
        ]
        self.write([writes])
        return places

    def _temporary(self, width: int, expression: str) -> list[Place]:
        name = self.variable(width)
        self.lines.append(f"{name} = {expression};")
        return [(name, bit) for bit in range(width)]


def _variable_and_shift(item: tuple[int, Place]) -> Place:
    position, (name, bit) = item
    return name, bit - position if name else 0
