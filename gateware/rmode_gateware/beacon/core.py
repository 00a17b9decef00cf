"""The queue of orders, and the modulator that carries them out."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from rmode_gateware.beacon.design import ANGLE_BITS, DAC_SHIFT, LATENCY
from rmode_gateware.beacon.rotator import Rotator
from rmode_gateware.beacon.shaper import PulseShaper
from rmode_gateware.beacon.slot_clock import SlotClock
from rmode_gateware.beacon.symbols import SymbolSource
from rmode_gateware.beacon_frames import DAC_BITS, IF_WORD_BITS, QUEUE_BURSTS, LoadBits, Order
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import CLOCK_HZ


class Beacon(wiring.Component):
    """Sends each of `orders`, which come in the order of their times, from its half slot on.

        sample[n] = Re(s((n + output_latency) / CLOCK_HZ) exp(j carrier[n]))

    n counts from the PPS, which follows `last_clock`; s is the ideal burst. The carrier starts
    afresh with each. `rf_on` covers a burst and its tails. Unless it is `allowed`, both are zero
    from the next clock, and a burst that was cut does not resume. `clear` ends a burst and empties
    the queue. Each other order gives one clock of `sent` or of `dropped`.
    """

    last_clock: In(1)
    next_second: In(32)
    load: In(stream.Signature(layout_of(LoadBits), always_ready=True))
    orders: In(stream.Signature(layout_of(Order)))
    clear: In(1)
    allowed: In(1)
    sample: Out(signed(DAC_BITS))
    rf_on: Out(1)
    sent: Out(1)
    dropped: Out(1)

    def __init__(self, output_latency: int = 0, second_clocks: int = CLOCK_HZ) -> None:
        self._clock = SlotClock(LATENCY + output_latency, second_clocks)
        self._symbols = SymbolSource()
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.clock = clock = self._clock
        m.submodules.symbols = symbols = self._symbols
        wiring.connect(m, wiring.flipped(self.load), symbols.load)
        m.d.comb += [
            clock.last_clock.eq(self.last_clock),
            clock.next_second.eq(self.next_second),
            symbols.advance.eq(clock.new_symbol),
            symbols.stop.eq(self.clear | ~self.allowed),
            self.sent.eq(symbols.risen),
        ]
        self._take_orders(m)
        sample = self._modulate(m)
        on_air = self.allowed & symbols.busy
        m.d.sync += [self.rf_on.eq(on_air), self.sample.eq(Mux(on_air, sample, 0))]
        return m

    def _take_orders(self, m: Module) -> None:
        clock, symbols, order = self._clock, self._symbols, self._symbols.order
        queue = SyncFIFOBuffered(width=8 * Order.size(), depth=QUEUE_BURSTS)
        m.submodules.queue = ResetInserter(self.clear)(queue)
        when, now = Cat(order.half_slot[:7], order.second), Cat(clock.half_slot, clock.second)
        due = queue.r_rdy & (when <= now)
        in_time = clock.new_half_slot & (when == now)
        m.d.comb += [
            queue.w_en.eq(self.orders.valid),
            queue.w_data.eq(self.orders.payload),
            self.orders.ready.eq(queue.w_rdy),
            order.eq(queue.r_data),
            queue.r_en.eq(due),
            symbols.start.eq(due & in_time & symbols.over & ~symbols.stop),
            self.dropped.eq(due & ~symbols.start),
        ]

    def _modulate(self, m: Module) -> Value:
        clock, symbols = self._clock, self._symbols
        m.submodules.mapper = mapper = Rotator()
        m.submodules.shaper = shaper = PulseShaper()
        m.submodules.mixer = mixer = Rotator()
        if_word, carrier = Signal(IF_WORD_BITS), Signal(IF_WORD_BITS)
        m.d.sync += carrier.eq(carrier + if_word)
        with m.If(symbols.start):
            m.d.sync += [if_word.eq(symbols.order.if_word), carrier.eq(0)]
        m.d.comb += [
            mapper.i.i.eq(symbols.gain),
            mapper.angle.eq(symbols.angle),
            shaper.symbol.eq(mapper.o),
            shaper.new_knot.eq(clock.new_knot),
            shaper.knot.eq(clock.knot),
            shaper.parts.eq(clock.parts),
            mixer.i.eq(shaper.o),
            mixer.angle.eq(carrier[-ANGLE_BITS:]),
        ]
        return (mixer.o.i + (1 << DAC_SHIFT - 1)) >> DAC_SHIFT
