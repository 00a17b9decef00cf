from rmode_gateware.stations import TransmitterStation
from rmode_gateware.transmitter import CARRIER_DOMAIN, Modulator, Transmitter
from tests.proofs.prover import Proof, proved, without


@proved(
    without(Transmitter, " & cross(self.pll_locked)"),
    without(Modulator, "Mux(self.enable, symbol, Symbol.OFF)", "symbol"),
    without(TransmitterStation, "self.enabled & "),
    without(TransmitterStation, " & self._timebase.ready"),
)
def test_rf_is_off_unless_it_is_enabled_and_locked():
    """Whatever the reference does, even if it stops while the carrier runs on."""
    station = TransmitterStation()
    p = Proof(station, depth=4, fast=CARRIER_DOMAIN)
    command, ready = station._link.commands.set_transmitter, station._timebase.ready
    asked = p.past(command.p.enabled[0], when=command.valid & p.slow_edge)
    allowed = p.past(asked & ready, when=p.slow_edge)

    p.rule("rf is off", station.rf == 0, when=~p.past(allowed & station.pll_locked, clocks=3))
    p.lemma(station.enabled == asked)
    p.lemma(allowed, when=station.rf_on)
    return p
