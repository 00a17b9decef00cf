"""The compiled loop against its model, a second at a step."""

import random
from dataclasses import replace

import pytest

from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockOptions, ClockState, Oscillator, QErrUse
from rmode_gateware.two_way_frames import MAX_OFFSET, SetOffset
from rmode_sim.clock.engines import stepped_loop
from rmode_sim.engine import Engine
from rmode_sim.golden.discipline import Observation

PRS10 = ClockOptions(Oscillator.PRS10)


def troubled_seconds(rng):
    """Long quiet stretches, so that it locks and narrows, between bursts of every fault."""
    for quiet in 9000, 1100, 10, 1100, 1100, 50, 1100, 1100, 1100, 3:
        for _ in range(quiet):
            yield Observation(1, rng.randint(-2, 1), rng.randint(-4000, 4000), rng.random() < 0.9)
        step, ramp = rng.choice([0, 9, -30, 16 * 4_999_999]), rng.choice([0, 0, 1, -1])
        for n in range(rng.choice([3, 45, 80])):
            yield Observation(
                pulses=rng.choice([0, 2, *[1] * 18]),
                interval=step + ramp * n,
                no_fix=rng.random() < 0.05,
                oscillator_ready=quiet != 50 or n > 20,
            )
    for n in range(2400):
        offset = SetOffset(rng.randint(-3000, 3000), far=1200 <= n < 1210)
        seen = Observation(rng.randint(0, 2), rng.randint(-99, 99), transfer=n % 800 > 3)
        yield replace(seen, offset=offset if n % 100 > 5 else None)
    for _ in range(2000):
        interval = rng.choice([rng.randint(-14, 14), rng.randint(-160_000_000, 80_000_000)])
        seen = Observation(1, interval, rng.randint(-(2**17), 2**17 - 1), rng.random() < 0.1)
        offset = SetOffset(rng.choice([-MAX_OFFSET, MAX_OFFSET]), far=rng.randint(0, 1))
        yield replace(seen, transfer=rng.random() < 0.2, offset=rng.choice([offset, None]))


@pytest.mark.parametrize(
    "options",
    [
        PRS10,
        ClockOptions(Oscillator.FE5680A, 1.78e-14, cable_delay_ns=-7.5, q_err=QErrUse.SUBTRACT),
    ],
)
def test_the_rtl_matches_the_model_through_every_state(options):
    rng = random.Random(2)
    rtl, model = stepped_loop(Engine.RTL, options), stepped_loop(Engine.MODEL, options)
    reports = []
    for second, seen in enumerate(troubled_seconds(rng)):
        if second > 19_400 and rng.random() < 0.01:
            rtl.distrust()
            model.distrust()
        report, jump = model.step(seen)
        assert rtl.step(seen) == (report, jump), second
        reports.append(report)
    assert {report.state for report in reports} == set(ClockState)
    assert any(report.flags.gnss_stepped for report in reports)
    assert max(abs(report.steering_word) for report in reports) <= options.steering_range[1]


@pytest.mark.parametrize(
    ("use", "late_ns"), [(QErrUse.ADD, 10.0), (QErrUse.SUBTRACT, 4.0), (QErrUse.IGNORE, 7.0)]
)
def test_q_err_and_the_cable_delay_come_off_the_pulse(use, late_ns):
    # The pulse came 253.125 ns after ours, through a cable of 260.125 ns.
    loop = stepped_loop(Engine.RTL, ClockOptions(Oscillator.PRS10, 1e-12, 260.125, use))
    report, jump = loop.step(Observation(1, 40, q_err_ps=-3000, q_err_valid=True))
    assert report.phase_error * TIME_UNIT_NS == pytest.approx(late_ns, abs=0.01)
    assert (report.flags.q_err_applied, jump) == (use != QErrUse.IGNORE, None)


def test_a_pps_that_ticks_on_without_a_fix_means_holdover():
    loop = stepped_loop(Engine.RTL, PRS10)
    for n in range(1100):
        report, _ = loop.step(Observation(1, -(n % 2)))
    assert report.state == ClockState.LOCKED
    coasting = [loop.step(Observation(1, 3 + n, no_fix=True)) for n in range(100)]
    assert {(report.state, jump) for report, jump in coasting[2:]} == {(ClockState.HOLDOVER, None)}
    words = [report.steering_word for report, _ in coasting]
    assert max(words) - min(words) <= 1
    assert coasting[-1][0].holdover_s == 100


def test_transferred_time_ignores_gnss_and_ends_in_holdover():
    loop = stepped_loop(Engine.RTL, PRS10)
    for n in range(1100):
        loop.step(Observation(1, -(n % 2)))
    spoofed = Observation(1, 160, transfer=True)
    told = [loop.step(replace(spoofed, offset=SetOffset(0, 0))) for _ in range(100)]
    assert {(report.state, jump) for report, jump in told} == {(ClockState.TRANSFER, None)}
    assert told[-1][0].phase_error * TIME_UNIT_NS == pytest.approx(-1003.125)
    # 10 ns late, over a time constant of 128 s, in counts of 1e-12.
    late, _ = loop.step(replace(spoofed, offset=SetOffset(round(10 / TIME_UNIT_NS), 0)))
    assert late.steering_word - told[-1][0].steering_word == pytest.approx(78, abs=1)
    coasting = [loop.step(spoofed) for _ in range(100)]
    assert {(report.state, jump) for report, jump in coasting[2:]} == {(ClockState.HOLDOVER, None)}
