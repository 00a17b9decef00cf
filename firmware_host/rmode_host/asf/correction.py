"""Equation 4 of Wang, Zhang and Sun, Sensors 17(4):736, 2017."""

import heapq
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rmode_host.asf.delays import DelaySeries, differences
from rmode_host.asf.site import Remote, Site
from rmode_host.asf.track import Track
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS, distance_m

_BLOCK_SECONDS = 4096


class Correction(NamedTuple):
    """How much later than in vacuum the signal reached one remote, in one second."""

    utc: int
    remote: str
    asf_ns: float
    asf_m: float
    sigma_m: float | None
    """From both receivers' noise and clocks, and the track; None if either's noise is unknown."""
    distance_m: float
    """The straight line from the transmitter."""


def correct(
    site: Site,
    reference: DelaySeries,
    remotes: Mapping[str, DelaySeries],
    tracks: Mapping[str, Track] | None = None,
) -> Iterator[Correction]:
    """ASF = (T_B - T_A) - (d_B - d_A) / c - (t_B - t_A), in order of time.

    `remotes` and `tracks` go by the names in the site. A second that lacks either delay, or a
    position on the track, gives no correction.
    """
    tracks = tracks or {}
    stations = {remote.name: remote for remote in site.remote}
    for name in [*remotes, *tracks]:
        if name not in stations:
            raise InputError(f"the site has no remote named {name!r}")
        if name not in tracks and stations[name].lat is None:
            raise InputError(f"remote {name!r} has no lat and lon in the site, and no track")
    each = [
        _correct_one(site, stations[name], reference, delays, tracks.get(name))
        for name, delays in remotes.items()
    ]
    return heapq.merge(*each, key=lambda correction: correction.utc)


def _correct_one(
    site: Site, station: Remote, reference: DelaySeries, delays: DelaySeries, track: Track | None
) -> Iterator[Correction]:
    transmitter = site.transmitter.position()
    reference_m = distance_m(transmitter, site.reference.position())
    equipment_ns = station.equipment_delay_ns - site.reference.equipment_delay_ns
    # The transmitter's clock is in both delays, and cancels.
    gnss_ns = np.hypot(station.clock_sigma_ns, site.reference.clock_sigma_ns)
    for start in range(0, len(delays), _BLOCK_SECONDS):
        block = slice(start, start + _BLOCK_SECONDS)
        utc, difference_ns, noise_ns, loops_ns = differences(reference, delays, block)
        if track:
            places, place_sigma_m = track.at_mid_second(utc)
        else:
            places = np.full((len(utc), 3), station.position())
            place_sigma_m = np.zeros(len(utc))
        remote_m = distance_m(transmitter, places)
        asf_ns = difference_ns - (remote_m - reference_m) / METRES_PER_NS - equipment_ns
        sigma_ns = np.sqrt(noise_ns**2 + gnss_ns**2 + loops_ns**2)
        sigma_m = np.hypot(sigma_ns * METRES_PER_NS, place_sigma_m)
        placed = np.isfinite(remote_m)
        columns = (values[placed].tolist() for values in (utc, asf_ns, sigma_m, remote_m))
        for second, asf, sigma, distance in zip(*columns, strict=True):
            known_sigma = sigma if sigma > 0 else None
            yield Correction(second, station.name, asf, asf * METRES_PER_NS, known_sigma, distance)
