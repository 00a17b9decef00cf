"""AIS bursts with exact arrival times, and the bound on measuring them.

Nothing here is shared with the receiver in `rmode_host.ais` but the constants of the plan.

    rng = np.random.default_rng(0)
    burst = Burst(random_message(rng), toa_s=0.01, cn0_dbhz=60, offset_hz=-25_000)
    samples = baseband([burst], rate_hz=96_000, count=4800, rng=rng)
    print(toa_bound_m(burst, fit_bit_rate=False))
"""

from rmode_sim.ais.bound import toa_bound_m
from rmode_sim.ais.burst import Burst
from rmode_sim.ais.messages import FIVE_SLOT_BITS, ONE_SLOT_BITS, random_message
from rmode_sim.ais.sampling import discriminate, real_if
from rmode_sim.ais.traffic import every_second_slot, random_burst
from rmode_sim.channel.sampling import as_cs16, baseband, baseband_blocks

__all__ = [
    "FIVE_SLOT_BITS",
    "ONE_SLOT_BITS",
    "Burst",
    "as_cs16",
    "baseband",
    "baseband_blocks",
    "discriminate",
    "every_second_slot",
    "random_burst",
    "random_message",
    "real_if",
    "toa_bound_m",
]
