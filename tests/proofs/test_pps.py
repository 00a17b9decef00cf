from amaranth.hdl import Mux, Signal

from rmode_gateware.clock_plan import PRS10_RANGE, ClockState
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.timebase import Discipline, SteeringLoop, Timebase
from tests.proofs.prover import Proof, proved, without

JUMP = "m.d.sync += self.jump.valid.eq(1)"
ONLY_UNALIGNED = without(
    Discipline, f"m.Elif(~self.aligned):\n                {JUMP}", f"m.Elif(~near): {JUMP}"
)


def steady_seconds(timebase):
    p = Proof(timebase, depth=8)
    since_pps, steady = Signal(32), Signal()
    elapsed = Mux(timebase.pps, 0, since_pps)
    p.m.d.sync += [since_pps.eq(elapsed + 1), steady.eq(timebase.ready & (steady | timebase.pps))]
    claims_lock = timebase.report.state.matches(ClockState.LOCKED, ClockState.HOLDOVER)

    p.rule("an aligned second is whole", timebase.pps == (since_pps == CLOCK_HZ), when=steady)
    p.rule("only an aligned PPS is locked", p.past(timebase.ready), timebase.update & claims_lock)
    phase = Mux(elapsed < CLOCK_HZ // 2, elapsed, elapsed - CLOCK_HZ)
    p.lemma((p.signal("divider.phase") == phase) & (elapsed < CLOCK_HZ), steady | timebase.pps)
    return p


@proved(ONLY_UNALIGNED)
def test_a_locked_pps_never_jumps():
    return steady_seconds(Timebase(SteeringLoop(*PRS10_RANGE)))


@proved(ONLY_UNALIGNED)
def test_a_locked_pps_never_jumps_on_an_external_oscillator():
    return steady_seconds(Timebase())
