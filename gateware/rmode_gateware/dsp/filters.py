"""Filters that need no multiplier."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, ShapeLike, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.dsp.arithmetic import iq


class Boxcar(wiring.Component):
    """o[n + 1] = i[n] + i[n - 1] + ... + i[n - length + 1].

    It subtracts two values of a wrapping integral, so what a reset leaves in the memory is gone
    after `length` clocks.
    """

    def __init__(self, bits: int, length: int) -> None:
        if length < 2:
            raise ValueError(f"length must be at least 2, not {length}")
        self.length = length
        self.output_bits = bits + ceil_log2(length)
        super().__init__({"i": In(iq(bits)), "o": Out(iq(self.output_bits))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(shape=self.o.shape(), depth=self.length, init=[])
        write, oldest = ring.write_port(), ring.read_port(domain="comb")
        place = Signal(range(self.length))
        integral = Signal.like(self.o)
        m.d.comb += [
            write.addr.eq(place),
            write.data.eq(integral),
            write.en.eq(1),
            oldest.addr.eq(place),
        ]
        m.d.sync += place.eq(place + 1)
        with m.If(place == self.length - 1):
            m.d.sync += place.eq(0)
        for arm in "iq":
            m.d.sync += integral[arm].eq(integral[arm] + self.i[arm])
            m.d.comb += self.o[arm].eq(integral[arm] - oldest.data[arm])
        return m


class Cic(wiring.Component):
    """`order` boxcars of `ratio` samples, and one output for each `ratio`, less `shift` low bits.

    `valid` comes in clocks `ratio`, 2 `ratio`...
    """

    def __init__(self, bits: int, order: int, ratio: int, shift: int) -> None:
        self.order, self.ratio, self.shift = order, ratio, shift
        self.output_bits = bits + ceil_log2(ratio**order) - shift
        super().__init__({"i": In(iq(bits)), "o": Out(iq(self.output_bits)), "valid": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = Signal(range(self.ratio))
        taking = count == self.ratio - 1
        m.d.sync += [count.eq(Mux(taking, 0, count + 1)), self.valid.eq(taking)]
        shape = signed(self.output_bits + self.shift)
        for arm in "iq":
            value = self.i[arm]
            for stage in range(self.order):
                integral = Signal(shape, name=f"integral_{arm}{stage}")
                m.d.sync += integral.eq(integral + value)
                value = integral
            with m.If(taking):
                for stage in range(self.order):
                    before = Signal(shape, name=f"before_{arm}{stage}")
                    m.d.sync += before.eq(value)
                    value = (value - before)[: shape.width]
                m.d.sync += self.o[arm].eq(value[self.shift :])
        return m


class DelayLine(wiring.Component):
    """From the clock after `valid`, `o` is the `i` of `samples` strobes before."""

    def __init__(self, shape: ShapeLike, samples: int) -> None:
        self.shape, self.samples = shape, samples
        super().__init__({"i": In(shape), "valid": In(1), "o": Out(shape)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(
            shape=self.shape,
            depth=1 << ceil_log2(self.samples + 1),
            init=[],
            attrs={"ram_style": "block"},
        )
        write, read = ring.write_port(), ring.read_port()
        m.d.comb += [
            write.en.eq(self.valid),
            write.data.eq(self.i),
            read.en.eq(self.valid),
            read.addr.eq(write.addr - self.samples),
            self.o.eq(read.data),
        ]
        with m.If(self.valid):
            m.d.sync += write.addr.eq(write.addr + 1)
        return m
