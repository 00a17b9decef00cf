"""Ranges for the tests, as values and as files."""

from pathlib import Path

import numpy as np

from rmode_host.navigation import NS_PER_S, FixSettings, Solver
from rmode_host.utc import format_utc
from rmode_sim.bench.fix.scenes import epochs_of, true_errors_m

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


def solve(stations, ranges_m, sigma_m=None, **settings):
    epochs = epochs_of(stations, np.atleast_2d(ranges_m), sigma_m)
    return Solver(stations, FixSettings(**settings)).solve(epochs)


def errors_m(fixes, lat, lon):
    return np.hypot(*true_errors_m(fixes, lat, lon).T)


def column(fixes, name):
    return np.array([getattr(fix, name) for fix in fixes], dtype=float)


def station_text(stations):
    rows = (f"{each.name},{each.lat},{each.lon},{each.height_m}\n" for each in stations)
    return "station,lat,lon,height_m\n" + "".join(rows)


def range_lines(ranges):
    for item in ranges:
        second, nanoseconds = divmod(item.utc_ns, NS_PER_S)
        utc = f"{format_utc(second)[:-1]}.{nanoseconds:09}Z"
        yield f"{utc},{item.station},{item.pseudorange_m:.4f},{item.sigma_m or ''}\n"


def range_text(ranges):
    return "utc,station,pseudorange_m,sigma_m\n" + "".join(range_lines(ranges))


def flat(epochs):
    return [item for epoch in epochs for item in epoch]
