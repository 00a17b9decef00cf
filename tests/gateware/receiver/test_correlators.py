"""The correlators, with their edge grid and sampler, on the code's first 51 chips."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import RisingEdge, Timer

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.plan import CODE
from rmode_gateware.receiver import design
from rmode_gateware.receiver.correlators import Correlators
from rmode_gateware.receiver.design import Spacing
from rmode_gateware.receiver.edges import AREA, REPLICA
from rmode_sim.golden.receiver.baseband import CorrelatorsModel, Replica
from tests.gateware.bench import SEED, read, run_bench, start, write

SHORT_CODE = (*CODE[:50], 0)  # Ends as the real one does, with an edge on the period's boundary.
CLOCKS = 50_000
BITS = 22
LAG = design.lag_quanta(7)
REPLICAS = [
    Replica(design.SEARCH_DELAY, Spacing.HALF),
    Replica(design.MIN_DELAY, Spacing.EIGHTH),
    Replica(-LAG - 1, Spacing.FINEST),  # The centre's last edge is in the period's last quantum.
    Replica(-LAG, Spacing.SIXTEENTH),  # And now in the next period's first.
    Replica(design.SEARCH_DELAY - LAG - 1, Spacing.HALF),  # Five edges in the last quantum.
    Replica(design.MAX_DELAY, Spacing.EIGHTH),
]


def signal(rng):
    """Random heights, held for some clocks each so that the bench writes less often."""
    return rng.integers(-(2**20), 2**20, (2, CLOCKS // 25)).repeat(25, axis=1)


def running_sum(samples):
    sums = np.pad(samples.cumsum(axis=1), ((0, 0), (1, 0)))
    return lambda index: sums[:, index]


@cocotb.test()
async def correlate_like_the_model(dut):
    rng, model = np.random.default_rng(SEED), CorrelatorsModel(LAG, SHORT_CODE)
    await start(dut)
    load_at = design.UPDATE_CLOCK - 1 - design.BASEBAND_LATENCY
    changes = sorted({*range(0, CLOCKS, 25), load_at, load_at + 1, CLOCKS - 1})
    readouts, expected = [], []
    cocotb.start_soon(collect(dut, rng.spawn(1)[0], readouts))
    await Timer(10, "ns")
    for replica in REPLICAS:
        samples = signal(rng)
        result = model.correlate(running_sum(samples), replica)
        expected.append((result.values, result.level))
        write(dut.replica, {"delay": replica.delay, "spacing": replica.spacing}, REPLICA)
        for clock, until in zip(changes, [*changes[1:], CLOCKS], strict=True):
            i, q = samples[:, clock].tolist()
            write(dut.i, {"i": i, "q": q}, iq(BITS))
            dut.load.value, dut.last.value = clock == load_at, clock == CLOCKS - 1
            await Timer(100 * (until - clock), "ns")
    dut.last.value = 0
    await Timer(50, "us")
    assert readouts == expected


async def collect(dut, rng, readouts):
    while True:
        await RisingEdge(dut.o__valid)
        values = []
        while True:
            dut.o__ready.value = ready = int(rng.random() < 0.3)
            await RisingEdge(dut.clk)
            if not read(dut.o__valid):
                break
            if ready:
                value = read(dut.o__payload, AREA)
                values.append((value.i, value.q))
        dut.o__ready.value = 0
        readouts.append((values, read(dut.level)))


def test_the_correlators_match_their_model_at_every_spacing_and_limit():
    run_bench(Correlators(BITS, LAG, SHORT_CODE), __name__)


@pytest.mark.parametrize("replica", REPLICAS[:4])
def test_the_model_multiplies_by_the_replica_and_sums(replica):
    samples = signal(np.random.default_rng(SEED))
    model = CorrelatorsModel(LAG, SHORT_CODE)
    model.correlate(running_sum(samples), replica)
    values = model.correlate(running_sum(samples), replica).values

    # The replica's mean over each sample, from its integral, which is straight between chips.
    signs = np.tile(2 * np.array(SHORT_CODE) - 1, 3)
    integral = np.append(0, signs.cumsum()) * 400_000
    for n, value in enumerate(values):
        first_edge = replica.delay + LAG + (n - 4) * replica.spacing.quanta
        chip_edges = first_edge + 400_000 * np.arange(-51, 103)
        weights = np.diff(np.interp(408 * np.arange(CLOCKS + 1), chip_edges, integral))
        assert value == pytest.approx(tuple(samples @ weights / 2**design.AREA_SHIFT), abs=30)
