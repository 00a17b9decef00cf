"""The Verilog that is written for speed does what Amaranth's own simulator does."""

import operator
import random

import pytest
from amaranth.hdl import Cat, Module, Mux, ResetInserter, Shape, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from rmode_sim.rtl import CompiledRtl, Design

WIDTHS = [1, 2, 3, 8, 13, 32, 33, 64, 70]
BINARY = "add sub mul and_ or_ xor eq ne lt le gt ge".split()  # noqa: SIM905
OPERATIONS = [
    *(getattr(operator, name) for name in BINARY),
    lambda a, b: a << b[:3],
    lambda a, b: a >> b[:7],
    lambda a, b: a.bit_select(b[:7], 9),
    lambda a, b: a.word_select(b[:3], 5),
    lambda a, b: Cat(-a, ~b),
    lambda a, b: Cat(a.any(), b[:2].all(), a.xor(), b.bool(), a[:0].all()),
    lambda a, b: Mux(a[0], a, b),
    lambda a, b: Cat(a[-1].replicate(3), b).as_signed(),
    lambda a, b: (a + b)[1:],
    lambda a, b: a.as_unsigned() // b[:3] + a.as_unsigned() % b[:5],
]


class Tangle(wiring.Component):
    """Modules of random logic and memory, each of which reads the others' registers."""

    i0: In(signed(70))
    i2: In(9)
    o0: Out(70).array(48)

    def elaborate(self, platform):
        self.rng, self.operations = random.Random(1), OPERATIONS * 40
        m, outputs = Module(), iter(self.o0)
        registers = [[self.signal() for _ in range(5)] for _ in range(6)]
        self.values = [self.i0, self.i2, *(each for own in registers for each in own)]
        for own in registers:
            block, wires = Module(), [self.signal(), self.signal()]
            self.statements(block, "comb", wires, 2)
            self.values += wires
            self.values.append(self.memory(block))
            self.statements(block, "sync", own, 3)
            m.submodules += ResetInserter(self.i2[4:] == len(self.values) % 32)(block)
            m.d.comb += [next(outputs).eq(each) for each in [*own, *self.values[-3:]]]
        return m

    def signal(self):
        shape = Shape(self.rng.choice(WIDTHS), self.rng.random() < 0.5)
        return Signal(shape, init=self.rng.getrandbits(shape.width - 1))

    def value(self):
        a, b = self.rng.choice(self.values), self.rng.choice([*self.values, *[self.i0] * 20])
        return self.operations.pop()(a, b)

    def bits(self, count):
        start = self.rng.randrange(60)
        return self.i0[start : start + count] ^ self.rng.choice(self.values)[:count]

    def statements(self, m, domain, targets, depth):
        for kind in self.rng.sample(
            ["set", "part", "if", "switch"] if depth else ["set", "part"], 2
        ):
            target = self.rng.choice(targets)
            if kind == "if":
                for branch in (lambda: m.If(self.bits(1)), lambda: m.Elif(self.bits(2)), m.Else):
                    with branch():
                        self.statements(m, domain, targets, self.rng.randrange(depth))
            elif kind == "switch":
                with m.Switch(self.bits(3)):
                    for patterns in ("1-0", 3), (), ("--1",):
                        with m.Case(*patterns):
                            self.statements(m, domain, targets, self.rng.randrange(depth))
            else:
                low = self.rng.randrange(len(target))
                m.d[domain] += (target if kind == "set" else target[low : low + 9]).eq(self.value())

    def memory(self, m):
        m.submodules.store = store = memory.Memory(shape=12, depth=6, init=[5, 0, 7])
        writer = store.write_port(granularity=self.rng.choice([4, 12]))
        readers = [
            store.read_port(domain="comb"),
            store.read_port(),
            store.read_port(transparent_for=[writer]),
        ]
        m.d.comb += [port.addr.eq(self.bits(2) + self.bits(1)) for port in [writer, *readers]]
        m.d.comb += [port.en.eq(self.bits(3)) for port in [writer, *readers[1:]]]
        m.d.comb += writer.data.eq(self.bits(10) * 3)
        return Cat(port.data for port in readers)


class Ripple(wiring.Component):
    """A signal whose bits depend on its own lower ones."""

    i0: In(signed(70))
    i2: In(9)
    o0: Out(10).array(1)

    def elaborate(self, platform):
        m, (carry,) = Module(), self.o0
        m.d.comb += [carry[0].eq(self.i0), carry[1:].eq(carry[:-1] ^ self.i2)]
        with m.If(carry[2]):
            m.d.comb += carry[5].eq(0)
        return m


class Divider(wiring.Component):
    """Has an operator that only Amaranth's own Verilog has."""

    i0: In(signed(70))
    i2: In(9)
    o0: Out(8).array(1)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.o0[0].eq(self.i0[:8].as_signed() // self.i2[:2])
        return m


def is_flat(design):
    return design._fast_verilog.startswith("module top(input")


@pytest.mark.parametrize(("kind", "flat"), [(Tangle, True), (Ripple, True), (Divider, False)])
def test_every_output_matches_amaranths_simulator_on_every_clock(kind, flat):
    rng = random.Random(2)
    inputs = [(rng.getrandbits(70) - (1 << 69), rng.getrandbits(9)) for _ in range(300)]
    dut, design = kind(), Design(kind())
    rtl = CompiledRtl(design)
    assert is_flat(design) == flat

    async def bench(ctx):
        for wide, narrow in inputs:
            ctx.set(dut.i0, wide)
            ctx.set(dut.i2, narrow)
            rtl.hold(i0=wide, i2=narrow)
            rtl.run(1)
            got = [rtl.peek(f"o0__{n}") for n in range(len(dut.o0))]
            assert got == [ctx.get(output) for output in dut.o0]
            if design.clocks:
                await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-7, if_exists=True)
    simulator.add_testbench(bench)
    simulator.run()
    assert rtl.clocks == len(inputs)
