"""The test signal at the IF, as an ADC would give it."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware import selftest_plan as design
from rmode_gateware.dsp.arithmetic import add_or_subtract
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import ADC_BITS, CHIPS, CODE, CODE_DEGREE
from rmode_gateware.selftest_plan import CHIP_UNITS, CLOCK_UNITS, EDGE_UNITS, RETIME_CLOCK

_LAST_ONE = CODE_DEGREE - 1
"""The last chip of the code's opening run of ones."""


class SignalGenerator(wiring.Component):
    """sample[n + LATENCY] = A cos(turn[n]) cos(phase[n]) + noise[n], with n = 0 at `pps`.

    `turn` goes through half a cycle in each of the code's edges, which are centred `delay` after
    their time. So the samples on an edge place it to far less than a clock. The product is
    (cos(phase + turn) + cos(phase - turn)) / 2, which takes a table and no multiplier. The noise
    is white, and of one size with a random sign; any filter makes that Gaussian.

    The first clock after reset is a PPS. `settings.delay` is read RETIME_CLOCK clocks after each.
    """

    LATENCY = 2

    pps: In(1)
    settings: In(layout_of(design.SignalSettings))
    sample: Out(signed(ADC_BITS))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        turn, phase = self._turn(m), Signal(design.PHASE_BITS)
        m.d.sync += phase.eq(phase + design.CARRIER_WORD)

        cosines = design.HALF_COSINES
        shape = range(min(cosines), max(cosines) + 1)
        m.submodules.table = table = Memory(shape=shape, depth=len(cosines), init=cosines)
        total = Const(1 << design.FRACTION_BITS - 1)
        for angle in phase + turn, phase - turn:
            port = table.read_port()
            m.d.comb += port.addr.eq(angle[: len(phase)][-design.INDEX_BITS :])
            total += port.data

        signs = Signal(design.NOISE_DEGREE, init=design.NOISE_SEED)
        noise = Signal(signed(len(self.settings.noise) + 1))
        m.d.sync += [
            signs.eq(Cat(signs[1:], signs[0] ^ signs[design.NOISE_TAP])),
            noise.eq(add_or_subtract(0, self.settings.noise, signs[0])),
            self.sample.eq(total + noise >> design.FRACTION_BITS),
        ]
        return m

    def _turn(self, m: Module) -> Value:
        """Zero in a chip of 1 and half a cycle in a chip of 0, on the scale of the phase."""

        def in_opening_run(clock: int) -> int:
            return clock * CLOCK_UNITS + EDGE_UNITS // 2 - _LAST_ONE * CHIP_UNITS

        # From the start of the edge that opens `chip`. The opening run counts as one long chip.
        into = Signal(range(-CODE_DEGREE * CHIP_UNITS, CHIP_UNITS), init=in_opening_run(0))
        chip = Signal(range(CHIPS), init=_LAST_ONE)
        m.d.sync += into.eq(into + CLOCK_UNITS)
        with m.If(into >= CHIP_UNITS - CLOCK_UNITS):
            m.d.sync += into.eq(into + (CLOCK_UNITS - CHIP_UNITS))
            m.d.sync += chip.eq(Mux(chip == CHIPS - 1, 0, chip + 1))

        until_retiming = Signal(range(RETIME_CLOCK), init=RETIME_CLOCK - 1)
        m.d.sync += until_retiming.eq(until_retiming - (until_retiming != 0))
        with m.If(self.pps):
            m.d.sync += until_retiming.eq(RETIME_CLOCK - 1)
        with m.If(until_retiming == 1):
            m.d.sync += into.eq(in_opening_run(RETIME_CLOCK) - self.settings.delay)
            m.d.sync += chip.eq(_LAST_ONE)

        level = Cat(CODE).bit_select(chip, 1)
        level_before = Cat(CODE[-1], CODE[:-1]).bit_select(chip, 1)
        on_edge = (level != level_before) & (into < EDGE_UNITS)
        edge_bits = EDGE_UNITS.bit_length() - 1
        turn = Mux(on_edge, Cat(into[:edge_bits], ~level_before), ~level << edge_bits)
        return turn << design.PHASE_BITS - 1 - edge_bits
