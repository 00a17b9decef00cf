from amaranth.hdl import Signal

from rmode_gateware.beacon import Beacon, HostWatch
from rmode_gateware.stations import BeaconStation
from tests.proofs.prover import Proof, proved, without

LOCKED, HOLDOVER, TRANSFER = 3, 4, 5


@proved(
    without(HostWatch, "init=Switch.OFF", "init=Switch.ON"),
    without(HostWatch, "state.eq(Switch.HOST_SILENT)", "[]"),
    without(BeaconStation, " & timebase.ready"),
    without(BeaconStation, " & disciplined"),
    without(Beacon, "Mux(on_air, sample, 0)", "sample"),
)
def test_the_beacon_is_off_from_reset_with_an_undisciplined_clock_and_with_a_silent_host():
    station = BeaconStation()
    p = Proof(station, depth=2)
    commands, timebase = station._link.commands, station._timebase
    switch = commands.set_transmitter
    asked = p.past(switch.p.enabled[0], when=switch.valid)
    heard = switch.valid | commands.load_bits.valid
    heard |= commands.queue_burst.valid | commands.keep_alive.valid
    silent_pulses = Signal(2)
    with p.m.If(heard):
        p.m.d.sync += silent_pulses.eq(0)
    with p.m.Elif(timebase.last_clock & (silent_pulses < 3)):
        p.m.d.sync += silent_pulses.eq(silent_pulses + 1)
    disciplined = timebase.ready & timebase.report.state.matches(LOCKED, HOLDOVER, TRANSFER)

    off = (station.dac == 0) & ~station.rf_on
    p.rule("off until it is asked", off, when=~p.past(asked))
    p.rule("off with an undisciplined clock", off, when=~p.past(disciplined))
    p.rule("off with a silent host", off, when=p.past(silent_pulses == 3))
    in_step = (p.signal("watch.pulses") == silent_pulses) & (silent_pulses < 3)
    p.lemma(asked & in_step, when=station.enabled)
    p.lemma(timebase.report.state < 8)
    return p
