"""The waveform that the transmitter's gateware sends."""

import numpy as np

from rmode_gateware.frames import BAUD, SetTransmitter, encode
from rmode_gateware.plan import CARRIER_HZ, CLOCK_HZ, PERIOD_CLOCKS
from rmode_gateware.stations import TransmitterStation
from rmode_gateware.transmitter import CARRIER_DOMAIN
from rmode_sim.channel import Waveform
from rmode_sim.rtl import CompiledRtl

__all__ = ["transmitted_waveform"]

_CYCLES_PER_CLOCK = CARRIER_HZ // CLOCK_HZ
_PERIOD_CYCLES = PERIOD_CLOCKS * _CYCLES_PER_CLOCK
_PULSES_TO_GET_ON_AIR = 2


def transmitted_waveform() -> Waveform:
    """One code period from a PPS, out of a compiled station that was switched on by its UART.

    Clocks and chips run at the true rates. Only the wait between pulses is cut to one period.
    """
    station = TransmitterStation(second_clocks=PERIOD_CLOCKS)
    rtl = CompiledRtl(station, {CARRIER_DOMAIN: 1, "sync": _CYCLES_PER_CLOCK})
    rtl.hold(pll_locked=1)
    uart = rtl.attach_uart("uart_rx", "uart_tx", CARRIER_HZ / BAUD)
    uart.write(encode(SetTransmitter(enabled=1)))
    pulse = np.arange(_PERIOD_CYCLES, dtype=np.int32) < _PERIOD_CYCLES // 10
    for _ in range(_PULSES_TO_GET_ON_AIR):
        rtl.run(_PERIOD_CYCLES, {"gnss_pps": pulse})
    rf = rtl.run(_PERIOD_CYCLES, {"gnss_pps": pulse}, ["rf"])["rf"].view(np.int8)
    # A carrier cycle is upright if the pin is high in its first half and low in its second.
    return Waveform.from_levels((rf & 1) - (rf >> 1))
