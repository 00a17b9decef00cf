import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.filters import Boxcar
from tests.gateware.bench import SEED, read, run_bench, start, write


@cocotb.test()
async def sums_the_last_seven_even_after_a_reset(dut):
    rng = np.random.default_rng(SEED)
    await start(dut)
    for _ in range(2):
        values = np.concatenate([rng.integers(-128, 128, (60, 2)), [[-128, 127]] * 10])
        for n, (i, q) in enumerate(values.tolist()):
            write(dut.i, {"i": i, "q": q}, iq(8))
            await RisingEdge(dut.clk)
            total = read(dut.o, iq(11))
            assert n < 7 or [total.i, total.q] == values[n - 7 : n].sum(axis=0).tolist()
        dut.rst.value = 1
        await RisingEdge(dut.clk)
        dut.rst.value = 0


def test_the_boxcar_is_a_moving_sum_that_a_reset_cannot_corrupt():
    run_bench(Boxcar(8, 7), __name__, "sums_the_last_seven_even_after_a_reset")
