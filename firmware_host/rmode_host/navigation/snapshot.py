"""Fixes from single epochs, which share nothing and so are solved many at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host import geodesy
from rmode_host.geodesy import Floats
from rmode_host.navigation.closed_form import two_solutions
from rmode_host.navigation.dilution import dop_of
from rmode_host.navigation.dynamics import Dynamics
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.fixes import Fix, FixSettings, Status, widened
from rmode_host.navigation.integrity import Spread, chi_square_limit, protection_m
from rmode_host.navigation.jumps import Jumps
from rmode_host.navigation.least_squares import Linearised, Observations, linearise, refine
from rmode_host.navigation.misfits import Misfit, RecentMisfits
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.navigation.ranges import Basis, Pause, Range
from rmode_host.navigation.recent import RecentRanges
from rmode_host.navigation.series import Finding
from rmode_host.navigation.stations import Indices, Network, Station

MAX_EXCLUDED = 3

_USUAL = Basis.USUAL
_EPOCHS_AT_ONCE = 2048
_PATHS_AT_ONCE = 1 << 17
_SPHERE_ERROR = 0.01
"""The closed form's ranges are wrong by less than this share."""
_SAME_PLACE_M = 0.01
_MASTER_WEIGHT = 1e7
_STATUSES = list(Status)
_CODE = {status: code for code, status in enumerate(_STATUSES)}
_NUMBERS = Fix._fields[Fix._fields.index("lat") : Fix._fields.index("excluded")]
_SOLUTION = np.dtype(
    [
        ("status", np.intp),
        ("cost", float),
        ("excluded", np.intp, MAX_EXCLUDED),
        ("candidates", float, (2, 2)),
        *((name, float) for name in _NUMBERS),
    ]
)
_Solutions = NDArray[np.void]


def snapshot_fixes(
    stations: Sequence[Station],
    ranges: Iterable[Range | Pause],
    settings: FixSettings | None = None,
    epoch_s: float = 1.0,
) -> Iterator[Fix]:
    """One fix for each epoch of ranges that are in order of time, at the epoch's first moment."""
    return SnapshotStream(stations, settings, epoch_s).run(ranges)


class _Note(NamedTuple):
    utc_ns: int
    lacks_corrections: bool
    findings: dict[str, Finding]


class SnapshotStream(EpochStream[Fix]):
    """Holds epochs back until a pause, or until there are enough to solve at once."""

    def __init__(
        self,
        stations: Sequence[Station],
        settings: FixSettings | None,
        epoch_s: float,
        tell: Tell = tell_nobody,
    ) -> None:
        super().__init__(epoch_s, len(stations))
        self._solver = Solver(stations, settings)
        self._recent = RecentRanges(self._solver.settings, Dynamics())
        self._jumps = Jumps(self._solver.settings, tell)
        self._misfits = RecentMisfits(self._solver.settings.false_alarm)
        self._waiting: list[Sequence[Range]] = []
        self._notes: dict[int, _Note] = {}
        self._in_turn = False

    def _take(self, epoch: list[Range]) -> list[Fix]:
        first, last = epoch[0], epoch[-1]
        # Ranges of one moment need no earlier ones, and so assume nothing of the ship or clock.
        self._in_turn |= first.utc_ns != last.utc_ns
        if self._in_turn or last.barred or any(item.basis != _USUAL for item in epoch):
            epoch = self._prepared(epoch)
        self._waiting.append(epoch)
        return self._paused(Pause()) if len(self._waiting) == _EPOCHS_AT_ONCE else []

    def _prepared(self, epoch: list[Range]) -> list[Range]:
        """The ranges that can share a fix, as at the epoch's first moment."""
        utc_ns = epoch[0].utc_ns
        allowed = [item for item in epoch if item.station not in epoch[-1].barred]
        bases = (item.basis for item in reversed(allowed) if item.basis != Basis.UNCORRECTED)
        basis = next(bases, Basis.UNCORRECTED)
        used = [item for item in allowed if item.basis == basis]
        lacking = len(allowed) >= 3 and (basis == Basis.UNCORRECTED or len(used) < 3)
        findings = self._recent.add(used) if self._in_turn else {}
        self._notes[len(self._waiting)] = _Note(utc_ns, lacking, findings)
        if any(item.utc_ns != utc_ns for item in used):
            return self._recent.aligned(list(findings), utc_ns)
        return used

    def _paused(self, pause: Pause) -> list[Fix]:
        fixes, misfits = self._solver.solve_with_misfits(self._waiting)
        if fixes and not self._in_turn:
            growths = self._misfits.growths(misfits)
            for number in np.flatnonzero(growths > 1).tolist():
                fixes[number] = widened(fixes[number], growths[number], self._solver.settings)
        for number, (utc_ns, lacking, findings) in self._notes.items():
            fix = fixes[number]._replace(utc_ns=utc_ns)
            if lacking:
                fix = fix._replace(
                    status=Status.UNCORRECTED, protection_m=None, fault_free_m=None, alert=False
                )
            self._jumps.add(utc_ns, findings)
            fixes[number] = self._jumps.covered(fix, findings)
        self._waiting, self._notes = [], {}
        return fixes


class Solver:
    def __init__(self, stations: Sequence[Station], settings: FixSettings | None = None) -> None:
        self.settings = settings or FixSettings()
        self.network = Network(stations, self.settings.signal, self.settings.height_m)

    def solve(self, epochs: Sequence[Sequence[Range]]) -> list[Fix]:
        """A fix for each epoch: ranges as at one moment, at most one from each station."""
        return self.solve_with_misfits(epochs)[0]

    def solve_with_misfits(self, epochs: Sequence[Sequence[Range]]) -> tuple[list[Fix], Floats]:
        """And for each a row with the fields of a `Misfit`."""
        misfits = np.zeros((len(epochs), len(Misfit._fields)))
        by_size = defaultdict(list)
        for number, epoch in enumerate(epochs):
            by_size[len(epoch)].append(number)
        fixes: dict[int, Fix] = {}
        for size, numbers in by_size.items():
            step = max(1, _PATHS_AT_ONCE // max(size, 1) ** 2)
            for start in range(0, len(numbers), step):
                block = numbers[start : start + step]
                solved, misfits[block] = self._fixes([epochs[n] for n in block])
                fixes.update(zip(block, solved, strict=True))
        return [fixes[number] for number in range(len(epochs))], misfits

    def _fixes(self, epochs: Sequence[Sequence[Range]]) -> tuple[list[Fix], Floats]:
        size, times = len(epochs[0]), [epoch[0].utc_ns if epoch else 0 for epoch in epochs]
        if size < 3:
            return [Fix(utc_ns, Status.TOO_FEW, size) for utc_ns in times], np.zeros(1)
        observed = Observations.of(epochs, self.network, self.settings)
        # NaN stands for what geometry leaves undetermined, and ends in a status.
        with np.errstate(all="ignore"):
            solutions = self._solved(observed)
            whole_costs = solutions["cost"].copy()
            self._exclude(observed, solutions, np.flatnonzero(_failed(solutions)), 0)
        statuses = [_STATUSES[code] for code in solutions["status"].tolist()]
        counts = size - (solutions["excluded"] >= 0).sum(-1)
        numbers = (_or_none(solutions[name]) for name in _NUMBERS)
        excluded: list[Any] = [()] * len(epochs)
        candidates = excluded.copy()
        for row in np.flatnonzero(solutions["excluded"][:, 0] >= 0):
            left_out = solutions["excluded"][row]
            excluded[row] = tuple(self.network.names[number] for number in left_out[left_out >= 0])
        for row in np.flatnonzero(np.isfinite(solutions["candidates"][:, 0, 0])):
            candidates[row] = tuple(map(tuple, solutions["candidates"][row].tolist()))
        bound_m = np.fmax(solutions["protection_m"], solutions["fault_free_m"])
        motion, alerts = [repeat(None)] * 3, (bound_m > self.settings.limit_m).tolist()
        fields = times, statuses, counts.tolist(), *numbers, excluded, candidates, *motion, alerts
        digits = (len(self.network.names) + 1.0) ** np.arange(MAX_EXCLUDED)
        culprits = np.sort(solutions["excluded"] + 1) @ digits
        misfits = solutions["cost"], counts - 3, whole_costs, size - 3, culprits
        return list(map(Fix, *fields)), np.stack(np.broadcast_arrays(*misfits), axis=-1)

    def _exclude(
        self, observed: Observations, solutions: _Solutions, rows: Indices, already: int
    ) -> None:
        """Replace these failed solutions by the best that leave stations out, where one passes."""
        size = observed.station.shape[1]
        if not len(rows) or size < 5 or already == MAX_EXCLUDED:
            return
        others = np.array([np.delete(np.arange(size), station) for station in range(size)])
        subsets = observed.select((rows.repeat(size)[:, None], np.tile(others, (len(rows), 1))))
        tried = self._solved(subsets)
        culprit = tried["cost"].reshape(-1, size).argmin(-1)
        chosen = size * np.arange(len(rows)) + culprit
        best = tried[chosen]
        self._exclude(subsets.select(chosen), best, np.flatnonzero(_failed(best)), already + 1)
        best["excluded"][:, already] = observed.station[rows, culprit]
        best["status"][best["status"] == _CODE[Status.OK]] = _CODE[Status.EXCLUDED]
        # Without a protection level, nothing would cover the wrong choice of a culprit.
        mended = np.isin(best["status"], [_CODE[Status.EXCLUDED], _CODE[Status.AMBIGUOUS]])
        solutions[rows[mended]] = best[mended]

    def _solved(self, observed: Observations) -> _Solutions:
        settings, (count, size) = self.settings, observed.station.shape
        limit = chi_square_limit(max(size - 3, 1), settings.false_alarm)
        solutions = np.zeros(count, _SOLUTION)
        solutions["excluded"] = -1
        up, cost, twofold = self._minima(observed, limit)
        places = np.stack(geodesy.lat_lon(up), axis=-1).swapaxes(0, 1)
        solutions["candidates"] = np.where(twofold[:, None, None], places, np.nan)
        solutions["cost"] = cost[0]
        for name, values in self._numbers(observed, up[0]).items():
            solutions[name] = values

        found, agree = np.isfinite(cost[0]), cost[0] <= limit
        hopeless = ~(solutions["hdop"] <= settings.max_hdop)
        verdicts = {
            Status.FAULT: found & ~agree & (size > 3),
            Status.NO_SOLUTION: ~agree,
            Status.AMBIGUOUS: twofold & (settings.near is None),
            Status.POOR_GEOMETRY: hopeless,
            Status.NO_REDUNDANCY: np.isnan(solutions["protection_m"]),
        }
        codes = [_CODE[status] for status in verdicts]
        solutions["status"] = np.select(list(verdicts.values()), codes, _CODE[Status.OK])
        unplaced = verdicts[Status.AMBIGUOUS] | hopeless | (~agree & ~verdicts[Status.FAULT])
        poor = solutions["status"] == _CODE[Status.POOR_GEOMETRY]
        for name in _NUMBERS:
            solutions[name][unplaced & ~poor if name.endswith("dop") else unplaced] = np.nan
        solutions["protection_m"][~agree] = solutions["fault_free_m"][~agree] = np.nan
        return solutions

    def _minima(
        self, observed: Observations, limit: float
    ) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """Two places for each epoch with the preferred first, their costs, and if both fit."""
        count, reach_m = len(observed.station), self.settings.reach_m
        rows = np.arange(count)
        both = observed.select(np.tile(rows, 2))
        # A place takes three ranges, so it is no sharper than the third best.
        sigma_m = np.hypot(observed.noise_m, observed.sigma_m)
        sharpness_m = np.sort(sigma_m, axis=-1)[:, 2]
        say = np.minimum(sharpness_m[:, None] / sigma_m, 1)
        roots = two_solutions(self.network, observed.station, observed.pseudorange_m, say)
        up: Floats = roots.reshape(-1, 3)
        start = linearise(self.network, both, up)
        # One root often solves only the squared equations, and is not worth refining.
        distance_m, total = start.lines.distance_m.max(-1), start.weight.sum(-1)
        misfit_m = np.sqrt(np.where(distance_m < 2 * reach_m, start.cost / total, np.inf))
        least_m = np.tile(misfit_m.reshape(2, count).min(0), 2)
        tolerance_m = 3 * least_m + _SPHERE_ERROR * distance_m + 10 * np.sqrt(limit / total)
        worth = np.flatnonzero(misfit_m < tolerance_m)
        cost: Floats = np.full(2 * count, np.inf)
        up[worth], cost[worth] = refine(
            self.network, both.select(worth), up[worth], start.weight[worth], reach_m
        )

        up, cost = up.reshape(2, count, 3), cost.reshape(2, count)
        apart_m = geodesy.MEAN_RADIUS_M * geodesy.distance_m(up[0], up[1])
        # Noise makes the wrong place fit better by this margin no more often than the risk allows.
        margin = chi_square_limit(1, self.settings.integrity_risk)
        twofold = (cost.min(0) <= limit) & (np.abs(cost[0] - cost[1]) < margin)
        twofold &= apart_m > np.maximum(sharpness_m / 2, _SAME_PLACE_M)
        first = cost.argmin(0)
        if self.settings.near:
            first = np.where(twofold, (up @ geodesy.vertical(*self.settings.near)).argmax(0), first)
        order = np.stack([first, 1 - first]), rows
        return up[order], cost[order], twofold

    def _numbers(self, observed: Observations, up: Floats) -> dict[str, Floats]:
        settings = self.settings
        fit = linearise(self.network, observed, up)
        variance_m2, protection = 1 / fit.weight, protection_m(fit, settings.integrity_risk)
        named = observed.station == self.network.numbers.get(settings.master or "", -1)
        master = np.where(named.any(-1), named.argmax(-1), -1)
        if settings.tdoa:
            start = up
            up, fit = self._by_differences(observed, start, fit, master)
            protection += geodesy.distance_m(*geodesy.surface_point(np.stack([start, up]), 0))
        lat, lon = geodesy.lat_lon(up)
        return {
            "lat": lat,
            "lon": lon,
            "clock_m": fit.clock_m,
            "protection_m": protection,
            "residual_m": np.sqrt((fit.residual_m**2).mean(-1)),
            "correction_age_s": observed.age_s.max(-1),
            **dop_of(fit.lines.east, fit.lines.north, master=master)._asdict(),
            **Spread.of(fit, variance_m2).columns(settings.integrity_risk),
        }

    def _by_differences(
        self, observed: Observations, up: Floats, fit: Linearised, master: Indices
    ) -> tuple[Floats, Linearised]:
        """Independent differences are ranges whose master is taken to have no error."""
        stations = np.arange(observed.station.shape[1])
        if (master < 0).any():
            east, north = fit.lines.east, fit.lines.north
            each = [dop_of(east, north, master=station).tdoa_dop for station in stations]
            master = np.where(master < 0, np.argmin(each, axis=0), master)
        is_master = stations == master[:, None]
        weight = 1 / (1 / fit.weight + 1 / fit.weight[is_master][:, None])
        weight[is_master] *= _MASTER_WEIGHT
        up, _ = refine(self.network, observed, up, weight, self.settings.reach_m)
        return up, linearise(self.network, observed, up, weight)


def _failed(solutions: _Solutions) -> NDArray[np.bool]:
    return np.isin(solutions["status"], [_CODE[Status.FAULT], _CODE[Status.NO_SOLUTION]])


def _or_none(values: Floats) -> list[Any]:
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return list(cells)
