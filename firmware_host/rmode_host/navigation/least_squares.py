"""Weighted least squares for many epochs at once. Arrays are shaped (epochs, stations)."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from rmode_host import geodesy
from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.navigation.fixes import FixSettings
from rmode_host.navigation.ranges import PathDelay, Range
from rmode_host.navigation.stations import Indices, Network, SightLines

_MAX_STEPS = 50
_SETTLED_M = 2e-4
_SINGULAR = 1e-14


class Observations(NamedTuple):
    """Ranges with their corrections, as `pseudorange_m = index * distance + clock`."""

    station: Indices
    pseudorange_m: Floats
    refractive_index: Floats
    noise_m: Floats
    at_m: Floats
    sigma_m: Floats
    sigma_per_m: Floats
    age_s: Floats

    @classmethod
    def of(cls, epochs: Sequence[Sequence[Range]], network: Network, settings: FixSettings) -> Self:
        """From epochs that each hold the same number of ranges."""
        _, names, pseudorange_m, noise_m, _, delays, *_ = zip(*chain(*epochs), strict=True)
        try:
            station = np.array([network.numbers[name] for name in names])
        except KeyError as error:
            raise InputError(f"there is no station named {error}") from None
        paths = [delay or PathDelay() for delay in delays] if any(delays) else [PathDelay()]
        flat = np.fromiter(chain(*paths), float).reshape(len(paths), -1)
        delay_m, at_m, per_m, *doubts = np.broadcast_to(flat.T, (flat.shape[1], len(names)))
        per_m = np.where(np.isnan(per_m), settings.refractive_index - 1, per_m)
        noise = np.array(noise_m, dtype=float)
        noise = np.where(noise > 0, noise, settings.default_sigma_m)
        corrected_m = np.array(pseudorange_m) - delay_m + per_m * at_m
        columns = station, corrected_m, 1 + per_m, noise, at_m, *doubts
        return cls(*(column.reshape(len(epochs), -1) for column in columns))

    def select(self, index: Any) -> Self:
        return type(self)(*(column[index] for column in self))

    def lasting_m(self, distance_m: Floats) -> Floats:
        """The sigma of the corrections, which no averaging of ranges reduces."""
        return np.sqrt(self.sigma_m**2 + (self.sigma_per_m * (distance_m - self.at_m)) ** 2)

    def weights(self, distance_m: Floats) -> Floats:
        return 1 / (self.noise_m**2 + self.lasting_m(distance_m) ** 2)


class Linearised(NamedTuple):
    """The fit about one place for each epoch, with the clock eliminated."""

    lines: SightLines
    weight: Floats
    clock_m: Floats
    residual_m: Floats
    cost: Floats
    """The weighted sum of squared residuals."""
    shift_east: Floats
    shift_north: Floats
    """How far the solution moves for a metre more of each range; NaN if it is undetermined."""
    leverage: Floats
    """The share of each range's error that the solution absorbs."""

    def step_m(self) -> tuple[Floats, Floats]:
        """Gauss and Newton's, to the east and north."""
        return (
            np.vecdot(self.shift_east, self.residual_m),
            np.vecdot(self.shift_north, self.residual_m),
        )


def linearise(
    network: Network, observed: Observations, up: Floats, weight: Floats | None = None
) -> Linearised:
    lines = network.lines(up, observed.station)
    weight = observed.weights(lines.distance_m) if weight is None else weight
    share = weight / np.einsum("ij->i", weight)[:, None]

    def mean(values: Floats) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", share, values))[:, None]

    offset_m = observed.pseudorange_m - observed.refractive_index * lines.distance_m
    east, north = -observed.refractive_index * lines.east, -observed.refractive_index * lines.north
    clock_m = mean(offset_m)
    residual_m, east, north = offset_m - clock_m, east - mean(east), north - mean(north)
    ee, en, nn = mean(east * east), mean(east * north), mean(north * north)
    determinant = ee * nn - en**2
    scale = share / np.where(determinant > _SINGULAR * (ee + nn) ** 2, determinant, np.nan)
    shift_east, shift_north = scale * (nn * east - en * north), scale * (ee * north - en * east)
    cost = np.einsum("ij,ij->i", weight, residual_m**2)
    leverage = share + shift_east * east + shift_north * north
    return Linearised(
        lines, weight, clock_m[:, 0], residual_m, cost, shift_east, shift_north, leverage
    )


def refine(
    network: Network, observed: Observations, up: Floats, weight: Floats, reach_m: float
) -> tuple[Floats, Floats]:
    """Descend from `up` to the nearest minimum, and return it with its cost.

    The cost is infinite where the minimum is further than `reach_m` from a station.
    """
    up, cost, furthest_m = up.copy(), np.full(len(up), np.inf), np.zeros(len(up))
    active, trial, step_m = np.arange(len(up)), up, np.zeros((2, len(up)))
    for _ in range(_MAX_STEPS):
        fit = linearise(network, observed.select(active), trial, weight[active])
        better = fit.cost <= cost[active]
        kept = active[better]
        up[kept], cost[kept] = trial[better], fit.cost[better]
        furthest_m[kept] = fit.lines.distance_m[better].max(-1)
        step_m = np.where(better, fit.step_m(), step_m / 3)
        length_m = np.hypot(*step_m)
        step_m *= np.minimum(1, furthest_m[active] / length_m)
        going = (length_m > _SETTLED_M) & (furthest_m[active] < 2 * reach_m)
        active, step_m = active[going], step_m[:, going]
        if not len(active):
            break
        trial = geodesy.moved(up[active], step_m[0], step_m[1], network.height_m)
    return up, np.where(furthest_m <= reach_m, cost, np.inf)
