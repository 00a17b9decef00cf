from amaranth.hdl import Mux, Signal

from rmode_gateware.stations import TwoWayStation
from rmode_gateware.timebase.turns import TurnKeeper
from rmode_gateware.transmitter import CARRIER_DOMAIN
from rmode_gateware.two_way_frames import MAX_TURN_S, MAX_TURNS
from tests.proofs.prover import Proof, proved, without


@proved(
    without(TurnKeeper, " & (place.turn == schedule.own)"),
    without(TurnKeeper, " & (self.next_second == start)"),
    without(TurnKeeper, "m.If(~self.ready)", "m.If(0)"),
    without(TurnKeeper, "schedule.turn_s - 1", "schedule.turn_s"),
    without(TurnKeeper, " & (guard == 0)"),
)
def test_a_turn_is_ours_only_in_our_seconds_of_the_cycle():
    """Against one count of the seconds within the cycle, kept from the last command."""
    keeper = TurnKeeper()
    p = Proof(keeper)
    command = keeper.command
    given = p.past(command.p.as_value(), when=command.valid)
    last = command.p.shape()(given)

    def is_legal(each):
        turns, turn_s, place = each.schedule.turns, each.schedule.turn_s, each.place
        in_cycle = (each.schedule.own < turns) & (place.turn < turns) & (place.age_s < turn_s)
        return in_cycle & (turns <= MAX_TURNS) & (turn_s <= MAX_TURN_S)

    def seconds(schedule, turns):
        return turns[:4] * schedule.turn_s[:5]

    count, waiting, begun, guard = Signal(8), Signal(), Signal(), p.signal("guard")
    first, end = (seconds(last.schedule, last.schedule.own + n) for n in (0, 1))
    with p.m.If(keeper.last_clock & begun):
        wraps = count + 1 == seconds(last.schedule, last.schedule.turns)
        p.m.d.sync += count.eq(Mux(wraps, 0, count + 1))
    with p.m.If(keeper.last_clock & waiting & (keeper.next_second == last.start)):
        p.m.d.sync += [waiting.eq(0), begun.eq(1)]
    with p.m.If(command.valid):
        place = command.p.place
        p.m.d.sync += count.eq(seconds(command.p.schedule, place.turn) + place.age_s)
        p.m.d.sync += [waiting.eq(1), begun.eq(0)]
    with p.m.If(~keeper.ready):
        p.m.d.sync += [waiting.eq(0), begun.eq(0)]

    p.assume(is_legal(command.p), when=command.valid)
    p.rule("only in our turn", begun & (first <= count) & (count < end), when=keeper.ours)
    p.rule("never at its start", ~keeper.ours, when=p.past(keeper.last_clock) & (count == first))
    place, in_use = keeper.place, waiting | begun
    p.lemma((keeper.running == begun) & (p.signal("waiting") == waiting) & ~(waiting & begun))
    p.lemma(is_legal(last) & (keeper.schedule == last.schedule), when=in_use)
    p.lemma((p.signal("start") == last.start) & (guard <= keeper.guard_clocks))
    p.lemma((place.turn < last.schedule.turns) & (place.age_s < last.schedule.turn_s), in_use)
    p.lemma(count == seconds(last.schedule, place.turn) + place.age_s, when=in_use)
    return p


@proved(without(TwoWayStation, " & keeper.ours"), without(TwoWayStation, "self.enabled & "))
def test_a_two_way_ends_rf_is_off_outside_its_turn():
    station = TwoWayStation()
    p = Proof(station, depth=4, fast=CARRIER_DOMAIN)
    command = station._link.commands.set_transmitter
    asked = p.past(command.p.enabled[0], when=command.valid & p.slow_edge)
    allowed = p.past(asked & station._keeper.ours, when=p.slow_edge)

    p.rule("rf is off", station.rf == 0, when=~p.past(allowed & station.pll_locked, clocks=3))
    p.lemma(station.enabled == asked)
    p.lemma(allowed, when=station.rf_on)
    return p
