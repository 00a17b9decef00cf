"""The ranging bursts that reach one receiver, by the direct path and by each reflector."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.geodesy import Floats
from rmode_sim.trial.randomness import stream
from rmode_sim.trial.transmitters import CARRIER_HZ, DUE_S, Transmitter
from rmode_sim.trial.world import World


class Ray(NamedTuple):
    toa_s: float
    cn0_dbhz: float
    offset_hz: float
    phase_rad: float
    stretch: float
    """The path's rate of growth, over the speed of light."""


class Incoming(NamedTuple):
    """Times count from the slot's start by the receiver's clock, and offsets from the channel."""

    slot: int
    sender: Transmitter
    rays: list[Ray]
    """The direct one first."""

    @property
    def start_s(self) -> float:
        return self.rays[0].toa_s + self.sender.table.start_s

    @property
    def end_s(self) -> float:
        return max(ray.toa_s for ray in self.rays) + self.sender.table.end_s

    def moved(self, by_s: float, by_hz: float) -> "Incoming":
        """Later and higher, with the same phases between its rays."""
        rays = [
            Ray(
                ray.toa_s + by_s,
                ray.cn0_dbhz,
                ray.offset_hz + by_hz,
                ray.phase_rad + math.tau * by_hz * ray.toa_s,
                ray.stretch,
            )
            for ray in self.rays
        ]
        return self._replace(rays=rays)

    def waveform(self, times_s: Floats) -> NDArray[np.complex128]:
        """In units in which the noise density is 1."""
        total, carrier = np.zeros((2, len(times_s)), np.complex64)
        for toa_s, cn0_dbhz, offset_hz, phase_rad, stretch in self.rays:
            since_s = times_s - toa_s
            cycles = phase_rad / math.tau + offset_hz * since_s
            # Single precision is vectorised, and holds an angle within one turn well enough.
            angle_rad = math.tau * (cycles - np.rint(cycles)).astype(np.float32)
            carrier.real, carrier.imag = np.cos(angle_rad), np.sin(angle_rad)
            total += self.sender.table.at(since_s * (1 - stretch)) * carrier * 10 ** (cn0_dbhz / 20)
        return total.astype(np.complex128)


def incoming_bursts(world: World, site: str, senders: Sequence[Transmitter]) -> Iterator[Incoming]:
    """In order of time. An echo's phase and Doppler follow from its detour."""
    scenario, paths = world.scenario, world.paths[site]
    due_s, carrier_hz = DUE_S[scenario.signal.waveform], CARRIER_HZ[scenario.signal.waveform]
    heard = np.nonzero(np.isfinite(paths.pseudorange_m))

    def by_ray(direct: Floats, echoes_more: Floats) -> Floats:
        return np.asarray(direct[:, None] + np.pad(echoes_more, ((0, 0), (1, 0))))

    detours_s = paths.detours_m[heard] / SPEED_OF_LIGHT_M_S
    bounces = stream(world.seed, "reflectors").uniform(size=paths.detours_m.shape[:0:-1]).T
    gains_db = np.array([[reflector.gain_db for reflector in scenario.reflector]])
    stretch = by_ray(paths.rate_m_s[heard], paths.detour_rates_m_s[heard]) / SPEED_OF_LIGHT_M_S
    rays = (
        by_ray(due_s + paths.pseudorange_m[heard] / SPEED_OF_LIGHT_M_S, detours_s),
        by_ray(paths.cn0_dbhz[heard], gains_db),
        np.array([[sender.offset_hz] for sender in senders])[heard[1]] - stretch * carrier_hz,
        by_ray(
            stream(world.seed, "phase", site).uniform(0, math.tau, len(detours_s)),
            math.tau * (bounces[heard[1]] - carrier_hz * detours_s),
        ),
        stretch,
    )
    for slot, number, rows in zip(world.slots[heard], heard[1], np.stack(rays, -1), strict=True):
        yield Incoming(int(slot), senders[int(number)], [Ray(*row) for row in rows.tolist()])
