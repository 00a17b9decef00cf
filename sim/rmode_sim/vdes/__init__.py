"""VDES ranging bursts with exact arrival times, and the bound on measuring them.

Nothing here is shared with the receiver in `rmode_host.vdes` but the plan.

    burst = Burst(default_sequence("4130001"), toa_s=0.001, cn0_dbhz=86, echoes=(Echo(2e-5, 0.1),))
    samples = baseband([burst], rate_hz=153_600, count=4200, rng=np.random.default_rng(0))
    print(toa_bound_m(burst))
"""

from rmode_sim.channel.sampling import as_cs16, baseband, baseband_blocks
from rmode_sim.vdes.burst import Burst, Echo, doppler, toa_bound_m

__all__ = ["Burst", "Echo", "as_cs16", "baseband", "baseband_blocks", "doppler", "toa_bound_m"]
