"""The state machine, in a closed loop with a signal that is only a formula."""

import math
import random
from dataclasses import asdict, replace
from itertools import groupby

import cocotb
from amaranth.hdl import signed
from cocotb.triggers import RisingEdge

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.plan import Discriminator
from rmode_gateware.receiver.design import Spacing
from rmode_gateware.receiver.edges import REPLICA
from rmode_gateware.receiver.tracker import PeriodSignature, Tracker
from rmode_sim.golden.receiver.loops import TrackerModel
from tests.gateware.bench import SEED, read, run_bench, start
from tests.gateware.receiver.peaks import HEIGHT, present, triangle


class Scene:
    """Runs the RTL and the model side by side, and fails where they part."""

    def __init__(self, dut, discriminator=Discriminator.NARROW):
        self.dut, self.discriminator = dut, discriminator
        self.model, self.rng = TrackerModel(), random.Random(SEED)
        self.delay_chips, self.offset_hz, self.cycles, self.rounding = 1.23, -321.0, 0.3, 0.02
        dut.narrow.value = discriminator == Discriminator.NARROW

    @property
    def replica(self):
        return self.model.replica(self.discriminator)

    async def run(self, periods, height=HEIGHT, retuned=False, chips_a_period=0.0, **changes):
        """The states that it went through, each with its number of periods."""
        states = []
        self.dut.retuned.value = retuned
        for _ in range(periods):
            self.delay_chips += chips_a_period
            states.append(await self._period(replace(self._peak(height), **changes), retuned))
        return [(state, len(list(run))) for state, run in groupby(states)]

    def _peak(self, height):
        turn = (self.offset_hz - self.model.offset * 10e6 / 2**32) / 40
        phase = round(2**16 * math.remainder(self.cycles + turn / 2, 1)) % 2**16
        self.cycles += turn
        return triangle(
            self.delay_chips - self.replica.delay / 400_000,
            1 / self.replica.spacing.per_chip,
            height * abs(math.sin(math.pi * turn) / (math.pi * turn)),
            phase - (phase >> 15 << 16),
            self.rng,
            self.rounding,
        )

    async def _period(self, peak, retuned):
        dut, members = self.dut, PeriodSignature().members
        await present(dut, peak)
        await RisingEdge(dut.period__valid)
        await RisingEdge(dut.clk)
        self.period = self.model.step(peak, self.discriminator, retuned=retuned)
        expected = asdict(self.period)
        del expected["offset"]
        assert {n: read(dut[f"period__{n}"], members[n].shape) for n in expected} == expected
        await RisingEdge(dut.clk)
        replica = read(dut.replica, REPLICA)
        assert (replica.delay, replica.spacing) == (self.replica.delay, self.replica.spacing)
        assert read(dut.offset, signed(OFFSET_BITS)) == self.model.offset
        assert read(dut.state) == self.model.state
        return self.period.state

    async def lock(self):
        assert await self.run(70) == [(1, 40), (2, 4), (3, 10), (4, 16)]
        assert self.period.settled
        assert abs(self.period.delay / 256 / 400_000 - self.delay_chips) < 1e-4
        assert abs(self.model.offset * 10e6 / 2**32 - self.offset_hz) < 0.1


async def locked(dut, discriminator=Discriminator.NARROW, **signal):
    await start(dut)
    scene = Scene(dut, discriminator)
    vars(scene).update(signal)
    await scene.lock()
    return scene


@cocotb.test()
async def closes_the_spacing_as_far_as_the_band_allows(dut):
    assert (await locked(dut)).replica.spacing == Spacing.FINEST


@cocotb.test()
async def stops_short_on_a_rounded_peak(dut):
    assert (await locked(dut, rounding=0.2)).replica.spacing == Spacing.SIXTEENTH


@cocotb.test()
async def keeps_an_eighth_of_a_chip_for_the_paper(dut):
    assert (await locked(dut, Discriminator.PAPER)).replica.spacing == Spacing.EIGHTH


@cocotb.test()
async def coasts_through_three_empty_periods_but_not_four(dut):
    scene = await locked(dut)
    assert await scene.run(3, height=0) == [(4, 3)]
    assert await scene.run(10) == [(4, 10)]
    assert await scene.run(44, height=0) == [(4, 4), (1, 40)]
    scene.delay_chips, scene.offset_hz = 3.9, 499.0
    await scene.lock()


@cocotb.test()
async def lets_go_of_a_carrier_that_it_cannot_follow(dut):
    scene = await locked(dut)
    assert await scene.run(5, phase=20_000) == [(4, 4), (1, 1)]


@cocotb.test()
async def refuses_a_peak_of_the_wrong_shape(dut):
    await start(dut)
    assert await Scene(dut).run(55, triangular=False) == [(1, 40), (2, 4), (3, 8), (1, 3)]


@cocotb.test()
async def lets_go_of_a_delay_that_leaves_its_range(dut):
    for first, step in (3.9, 0.004), (0.1, -0.004):
        scene = await locked(dut, delay_chips=first)
        (tracking, periods), (searching, _) = await scene.run(290, chips_a_period=step)
        assert (tracking, searching) == (4, 1)
        assert 275 <= periods <= 280  # 1.1 chips, and the loop's lag.


@cocotb.test()
async def starts_a_whole_new_sweep_when_retuned(dut):
    scene = await locked(dut)
    assert await scene.run(1, retuned=True) == [(4, 1)]
    assert not scene.period.settled
    await scene.run(25)
    await scene.run(1, retuned=True)
    await scene.lock()


def test_the_state_machine_matches_its_model_on_every_path():
    run_bench(Tracker(), __name__)
