"""The demo's truth: where the stations are, what delays the signal, and what their clocks do."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from rmode_gateware.plan import PERIODS_PER_SECOND, SPEED_OF_LIGHT_M_S
from rmode_host.errors import InputError
from rmode_sim.channel import Channel, Echo, Waveform

__all__ = ["ECHO", "REMOTE", "Clocks", "Scenario", "injected_asf_m"]

NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
Times = NDArray[np.float64]


class _Station(NamedTuple):
    name: str
    lat: float
    lon: float
    height_m: float
    equipment_delay_ns: float = 0.0

    def position(self) -> tuple[float, float, float]:
        """Earth-centred, on WGS 84. The host's geodesy is being scored, so it is not used."""
        lat, lon = math.radians(self.lat), math.radians(self.lon)
        squash = (1 - 1 / 298.257223563) ** 2
        normal_m = 6_378_137 / math.sqrt(math.cos(lat) ** 2 + squash * math.sin(lat) ** 2)
        across_m = (normal_m + self.height_m) * math.cos(lat)
        north_m = (squash * normal_m + self.height_m) * math.sin(lat)
        return across_m * math.cos(lon), across_m * math.sin(lon), north_m


TRANSMITTER = _Station("Lingjing", 38.8392525, 121.51277917, 50)
REFERENCE = _Station("Reference", 38.8393, 121.5128, 50, 1200)
REMOTE = _Station("Fujiazhuang", 38.864628, 121.613762, 20, 1612.5)
ECHO = Echo(delay_ns=12_700, gain_db=-28)
"""On the remote's path, from something on the shore. It is invented too."""


def injected_asf_m(seconds: Times) -> Times:
    """Invented, and far quicker than weather, so that a short run has a change to follow."""
    return np.asarray(15 + 4 * np.sin(2 * np.pi * seconds / 24))


@dataclass(frozen=True)
class Clocks:
    """How late each station's PPS is, in nanoseconds, as smooth functions of time."""

    transmitter: CubicSpline
    reference: CubicSpline
    remote: CubicSpline
    sigma_ns: float

    @classmethod
    def perfect(cls) -> Self:
        on_time = CubicSpline([0, 1], [0, 0])
        return cls(on_time, on_time, on_time, 0.0)

    @classmethod
    def from_record(cls, late_s: NDArray[np.float64], seconds: int, name: str) -> Self:
        """Each station follows the start of its own third. The mean is cable, and is taken out."""
        if len(late_s) < 3 * seconds:
            raise InputError(
                f"{name}: holds {len(late_s)} values, and three stations need {3 * seconds}"
                f" for {seconds} s"
            )
        late_ns = 1e9 * (late_s - late_s.mean())
        transmitter, reference, remote = (
            CubicSpline(np.arange(seconds) + 0.5, third[:seconds], bc_type="natural")
            for third in np.array_split(late_ns, 3)
        )
        return cls(transmitter, reference, remote, float(late_ns.std()))

    def asf_error_m(self, second: int) -> float:
        """What the receivers' clocks add to that second's ASF. The transmitter's cancels."""
        times = second + (np.arange(PERIODS_PER_SECOND) + 0.5) / PERIODS_PER_SECOND
        return float(np.mean(self.reference(times) - self.remote(times))) / NS_PER_M


@dataclass(frozen=True)
class Scenario:
    seconds: int
    clocks: Clocks
    cn0_dbhz: float = 85.0
    """At the remote receiver. The reference, beside the transmitter, has 10 dB more."""
    seed: int = 0

    def channels(self, waveform: Waveform) -> tuple[Channel, Channel]:
        """To the reference, and to the remote. Each front end has its own frequency error."""
        clocks = self.clocks
        reference = Channel(
            delay_ns=_delay_without_asf_ns(REFERENCE),
            clock_error_ns=lambda t: clocks.transmitter(t) - clocks.reference(t),
            cn0_dbhz=self.cn0_dbhz + 10,
            offset_hz=-40.0,
            waveform=waveform,
            seed=2 * self.seed,
        )
        remote = Channel(
            delay_ns=lambda t: _delay_without_asf_ns(REMOTE) + NS_PER_M * injected_asf_m(t),
            clock_error_ns=lambda t: clocks.transmitter(t) - clocks.remote(t),
            cn0_dbhz=self.cn0_dbhz,
            offset_hz=130.0,
            phase_cycles=0.37,
            echo=ECHO,
            waveform=waveform,
            seed=2 * self.seed + 1,
        )
        return reference, remote

    def cable(self, waveform: Waveform) -> Channel:
        """The two receivers have the same filter, so one run on a cable serves both."""
        return Channel(delay_ns=2000, cn0_dbhz=105, waveform=waveform, seed=self.seed + 2**32)

    def site_file(self, response: str | None = None) -> str:
        """What a surveyor would have written down."""
        tables = {"[transmitter]": TRANSMITTER, "[reference]": REFERENCE, "[[remote]]": REMOTE}
        lines = []
        for heading, station in tables.items():
            keys = station._asdict() | {"clock_sigma_ns": round(self.clocks.sigma_ns, 3)}
            if station is TRANSMITTER:
                del keys["equipment_delay_ns"], keys["clock_sigma_ns"]
            elif response:
                keys["response"] = response
            lines += [heading, *(f"{key} = {value!r}" for key, value in keys.items()), ""]
        return "\n".join(lines)


def _delay_without_asf_ns(receiver: _Station) -> float:
    distance_m = math.dist(TRANSMITTER.position(), receiver.position())
    return distance_m * NS_PER_M + receiver.equipment_delay_ns
