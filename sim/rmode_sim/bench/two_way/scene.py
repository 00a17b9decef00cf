"""A two-way site, and the truth about its paths."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.asf import Site
from rmode_sim.channel import delay_bound_m
from rmode_sim.demo.scenario import REFERENCE, REMOTE, TRANSMITTER

START_UTC = 1_767_225_600
NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
NOISE_NS = 1.05 * NS_PER_M * delay_bound_m(85, 200e3)
"""Of every delay, near or far. The gateware's scatter is within 5 % of the bound."""
_RECEIVERS = (
    REFERENCE,
    REMOTE,
    REMOTE._replace(name="Heishijiao", lat=38.8701, lon=121.5589, equipment_delay_ns=980.0),
    REMOTE._replace(name="Xiaopingdao", lat=38.8211, lon=121.4902, equipment_delay_ns=1333.0),
)
_SENDERS = (
    TRANSMITTER._replace(equipment_delay_ns=310.0),
    *(each._replace(lat=each.lat + 4e-5, equipment_delay_ns=455.0) for each in _RECEIVERS[1:]),
)


def asf_m(seconds: ArrayLike) -> NDArray[np.float64]:
    """Invented: it swings by 8 m in half an hour."""
    return np.asarray(15 + 4 * np.sin(2 * np.pi * np.asarray(seconds) / 3600))


def fixed_delay_ns(end: int, sender: int) -> float:
    """The straight line, and both ends' equipment."""
    pair = _RECEIVERS[end], _SENDERS[sender]
    line_m = math.dist(*(each.position() for each in pair))
    return NS_PER_M * line_m + sum(each.equipment_delay_ns for each in pair)


def two_way_site(remotes: int = 1, *, calibrated: bool = True, **two_way: object) -> Site:
    def table(end: int, *, sends: bool) -> dict[str, object]:
        keys = (_SENDERS if sends else _RECEIVERS)[end]._asdict()
        if sends or not calibrated:
            del keys["equipment_delay_ns"]
        return keys

    far = [
        table(end, sends=False) | {"transmitter": table(end, sends=True)}
        for end in range(1, remotes + 1)
    ]
    hub = {"transmitter": table(0, sends=True), "reference": table(0, sends=False)}
    return Site.model_validate(hub | {"remote": far, "two_way": two_way})


def rms(values: ArrayLike) -> float:
    """NaN if there are none."""
    return math.sqrt(np.mean(np.square(values))) if np.size(values) else math.nan
