"""The beacon's switch, which stays on only while its host is heard in full."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.beacon_frames import SERIALS, SILENT_PULSES, Switch


class HostWatch(wiring.Component):
    """`switch` is OFF from reset, and only `set` puts it on; that also restarts the count.

    While it is on, a command is `taken` if its `serial` is the next and there is `room` for it.
    Any other switches it off, and so does the last of SILENT_PULSES `last_clock`s with no command.
    """

    set: In(stream.Signature(1, always_ready=True))
    serial: In(stream.Signature(range(SERIALS), always_ready=True))
    room: In(1, init=1)
    last_clock: In(1)
    taken: Out(1)
    switch: Out(2)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        state = Signal(2, init=Switch.OFF)
        expected, pulses = Signal(range(SERIALS)), Signal(range(SILENT_PULSES + 1))
        m.d.comb += self.switch.eq(state)
        with m.If(self.set.valid):
            m.d.sync += state.eq(Mux(self.set.payload, Switch.ON, Switch.OFF))
            m.d.sync += [expected.eq(0), pulses.eq(0)]
        with m.Elif(state != Switch.ON):
            pass
        with m.Elif(self.serial.valid):
            m.d.comb += self.taken.eq((self.serial.payload == expected) & self.room)
            m.d.sync += [expected.eq(expected + 1), pulses.eq(0)]
            with m.If(~self.taken):
                m.d.sync += state.eq(Switch.COMMAND_LOST)
        with m.Elif(self.last_clock):
            m.d.sync += pulses.eq(pulses + 1)
            with m.If(pulses == SILENT_PULSES - 1):
                m.d.sync += state.eq(Switch.HOST_SILENT)
        return m
