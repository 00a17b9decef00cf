"""A station's whole clock: the timebase, and the serial lines to the oscillator and to GNSS."""

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import COUNTER_STEPS, ClockOptions, Oscillator
from rmode_gateware.gnss import GnssForwarder, GnssMonitor
from rmode_gateware.link.packets import PACKETS
from rmode_gateware.link.uart import UartReceiver
from rmode_gateware.oscillators import Fe5680a, OscillatorDriver, Prs10
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.timebase import SteeringLoop, Timebase

__all__ = ["CLOCK_PINS", "StationClock"]

CLOCK_PINS = {
    "gnss_pps": In(1),
    "gnss_fraction": In(range(COUNTER_STEPS)),
    "gnss_rx": In(1, init=1),
    "oscillator_rx": In(1, init=1),
    "oscillator_tx": Out(1, init=1),
    "oscillator_lock": In(1),
    "pll_locked": In(1),
}


class StationClock(wiring.Component):
    """Runs with no computer. `packets` carries the GNSS receiver's bytes on to one.

    Whoever uses it drives `timebase.settings`, and reads the timebase's outputs.
    """

    def __init__(
        self, options: ClockOptions, gnss_latency: int = 0, second_clocks: int = CLOCK_HZ
    ) -> None:
        self._gnss_uart = UartReceiver(options.gnss_baud)
        self._driver = _driver_for(options)
        steering = self._driver and SteeringLoop(self._driver.step, self._driver.limit)
        self.timebase = Timebase(steering, gnss_latency, second_clocks)
        super().__init__({**CLOCK_PINS, "packets": Out(PACKETS)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.timebase = timebase = self.timebase
        m.submodules.gnss_uart = uart = self._gnss_uart
        m.submodules.monitor = monitor = GnssMonitor()
        m.submodules.forwarder = forwarder = GnssForwarder()
        wiring.connect(m, uart.o, monitor.i)
        wiring.connect(m, uart.o, forwarder.i)
        wiring.connect(m, forwarder.o, wiring.flipped(self.packets))
        m.d.comb += [
            uart.rx.eq(self.gnss_rx),
            monitor.pulse.eq(timebase.gnss_pulse),
            monitor.second.eq(timebase.last_clock),
            forwarder.second.eq(timebase.second[:8] + 1),
            timebase.gnss_pps.eq(self.gnss_pps),
            timebase.gnss_fraction.eq(self.gnss_fraction),
            timebase.q_err_ps.eq(monitor.q_err_ps),
            timebase.q_err_valid.eq(monitor.q_err_valid),
            timebase.no_fix.eq(monitor.no_fix),
            timebase.pll_locked.eq(self.pll_locked),
        ]
        if self._driver:
            m.submodules.driver = driver = self._driver
            m.d.comb += [
                driver.word.eq(timebase.report.steering_word),
                driver.update.eq(timebase.update),
                driver.rx.eq(self.oscillator_rx),
                driver.lock.eq(self.oscillator_lock),
                self.oscillator_tx.eq(driver.tx),
                timebase.oscillator_ready.eq(driver.ready),
            ]
        return m


def _driver_for(options: ClockOptions) -> OscillatorDriver | None:
    match options.oscillator:
        case Oscillator.PRS10:
            return Prs10()
        case Oscillator.FE5680A:
            return Fe5680a(options.fe5680a_step)
        case Oscillator.EXTERNAL:
            return None
