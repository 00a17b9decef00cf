"""The ECP5's clock domains: `sync` from the reference, the carrier from a PLL, and the board's."""

from amaranth.build import Platform
from amaranth.hdl import ClockDomain, Const, Instance, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.lib.cdc import ResetSynchronizer
from amaranth.lib.wiring import In, Out

from rmode_gateware.plan import CARRIER_HZ, CLOCK_HZ
from rmode_gateware.supervisor import BOARD_DOMAIN
from rmode_gateware.transmitter import CARRIER_DOMAIN

__all__ = ["Clocks"]

_VCO_HZ = 640_000_000
_SYNTHESISER_VCO_HZ = 600_000_000
"""A multiple of 10 MHz and of each board's oscillator."""


class Clocks(wiring.Component):
    """Drive `domains`, which the top level must add, and reset them at power-up.

    `reset` resets all but the board's own, and may come from any of them. With `own_reference`,
    the 10 MHz is made from the board's oscillator, and no pin brings it.

    `sync` bypasses the PLL, so the ADC's clock has none of its jitter. The PLL compares the two
    domains as their clock networks deliver them, so that their edges coincide at the flip-flops.
    """

    reset: In(1)
    pll_reset: In(1)
    pll_locked: Out(1)

    def __init__(self, own_reference: bool = False) -> None:
        self.own_reference = own_reference
        self.domains = tuple(map(ClockDomain, ["sync", CARRIER_DOMAIN, BOARD_DOMAIN]))
        super().__init__()

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        sync, carrier, board = self.domains

        def pin(name: str) -> Value:
            m.submodules[name] = buffer = io.Buffer("i", platform.request(name, dir="-"))
            return buffer.i

        m.d.comb += board.clk.eq(pin(platform.default_clk))
        if self.own_reference:
            reference = _synthesised(m, board.clk, round(platform.default_clk_frequency))
        else:
            reference = pin("reference")
        multiplied = Signal()
        # Left to insert the clock buffers itself, nextpnr would tap the PLL's inputs before them.
        for domain, source in ((sync, reference), (carrier, multiplied)):
            buffer = Instance("DCCA", i_CLKI=source, i_CE=1, o_CLKO=domain.clk)
            m.submodules[f"{domain.name}_buffer"] = buffer

        m.submodules.pll = _pll(
            CARRIER_HZ // CLOCK_HZ,
            _VCO_HZ // CARRIER_HZ,
            p_PLLRST_ENA="ENABLED",
            i_RST=self.pll_reset,
            i_CLKI=sync.clk,
            i_CLKFB=carrier.clk,
            o_CLKOP=multiplied,
            o_LOCK=self.pll_locked,
        )

        m.submodules.board_reset = ResetSynchronizer(Const(0), domain=BOARD_DOMAIN)
        m.submodules.sync_reset = ResetSynchronizer(self.reset)
        # Not from `sync.rst`, whose many loads would make it the longest crossing.
        m.submodules.carrier_reset = ResetSynchronizer(self.reset, domain=CARRIER_DOMAIN)
        return m


def _synthesised(m: Module, board_clock: Value, board_hz: int) -> Signal:
    feedback, reference = Signal(), Signal()
    divider = _SYNTHESISER_VCO_HZ // CLOCK_HZ
    m.submodules.synthesiser = _pll(
        1,
        _SYNTHESISER_VCO_HZ // board_hz,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=divider,
        p_CLKOS_CPHASE=divider // 2,
        i_RST=0,
        i_CLKI=board_clock,
        i_CLKFB=feedback,
        o_CLKOP=feedback,
        o_CLKOS=reference,
    )
    return reference


def _pll(multiplier: int, output_divider: int, **rest: object) -> Instance:
    """CLKOP is `multiplier` times the input, and the VCO `output_divider` times that."""
    return Instance(
        "EHXPLLL",
        # The loop filter that Project Trellis's ecppll gives for these rates.
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        # The phase detector needs at least 10 MHz, so the input must not be divided.
        p_CLKI_DIV=1,
        p_CLKFB_DIV=multiplier,
        p_FEEDBK_PATH="CLKOP",
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=output_divider,
        p_CLKOP_CPHASE=output_divider // 2,
        i_STDBY=0,
        **rest,
    )
