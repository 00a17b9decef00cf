"""Fits a model, and scores each method on outages imagined in days that it has not seen."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_host.asf.model.features import CONDITION, FEATURES, Seconds, WeatherHistory, feature_of
from rmode_host.asf.model.fitted import AsfModel, Horizon, Method, Score, Term
from rmode_host.asf.model.regression import Samples, fit_memory, fit_terms
from rmode_host.asf.model.scoring import chance_of_fluke, covered_pct, rms, spread
from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.utc import SECONDS_PER_DAY
from rmode_host.weather import Weather

_HOUR_S, _DAY_S = 3600, SECONDS_PER_DAY
HORIZONS_S = (10, 60, 600, *(n * _HOUR_S for n in (1, 3, 6, 12)), *(n * _DAY_S for n in (1, 3, 7)))
MIN_DAYS = 4
"""UTC days with measurements."""

_OUTAGE_EVERY_S = 600
_MOST_OUTAGES = 4000
_MOST_REFITS = 8
_MOST_CONDITIONS = 8
_LEAST_CASES = 10
_LEAST_OUTAGES_END_TO_END = 4
_LATE = 1.25
"""An outage may outlast its horizon by this factor, since measurements may be sparse."""
_FLUKE, _FLUKE_OF_WEATHER = 0.1, 0.01
"""The weather has many horizons to be lucky at, so it must first pass the harder test at one."""


class TooFewDaysError(InputError):
    """The record is too short both to fit a model and to score it."""


class _Outages(NamedTuple):
    """Pairs of samples: the last before an outage, and the one a horizon later."""

    then: Seconds
    now: Seconds


@dataclass(frozen=True)
class _Fit:
    """What the samples before `until` teach, applied to them all."""

    samples: Samples
    until: int
    mean_m: float
    weather_mean_m: float
    terms: Sequence[Term]
    expected_m: Floats
    """From the weather alone; NaN where it is missing, or outside what was fitted."""

    def departures_m(self, method: Method, at: Seconds) -> Floats:
        expected_m = self.expected_m[at] if method == Method.WEATHER else self.mean_m
        return self.samples.asf_m[at] - expected_m

    def memory(self, method: Method, outages: _Outages) -> float:
        if method in (Method.LAST, Method.MEAN):
            return float(method == Method.LAST)
        seen = self.samples.utc[outages.now] < self.until
        return fit_memory(*(self.departures_m(method, at[seen]) for at in outages))

    def errors_m(self, method: Method, outages: _Outages, tried: NDArray[np.bool_]) -> Floats:
        then_m, now_m = (self.departures_m(method, at[tried]) for at in outages)
        return self.memory(method, outages) * then_m - now_m


class _Trial(NamedTuple):
    """Every method's errors on the same outages. The weather's are NaN where it was of no use."""

    age_s: int
    outages: _Outages
    utc: Seconds
    errors_m: dict[Method, Floats]

    def without_weather(self) -> Method:
        """The last value, unless the mean really beats it, or fading beats the better of them."""
        best = Method.LAST
        for method in (Method.MEAN, Method.FADING):
            if chance_of_fluke(self.utc, self.errors_m[method], self.errors_m[best]) < _FLUKE:
                best = method
        return best

    def as_run_m(self, method: Method) -> Floats:
        """Its errors in service, where another stands in when the weather is of no use."""
        errors_m = self.errors_m[method]
        return np.where(np.isnan(errors_m), self.errors_m[self.without_weather()], errors_m)

    def weather_fluke(self) -> float:
        if np.isfinite(self.errors_m[Method.WEATHER]).sum() < _LEAST_CASES:
            return 1.0
        ours_m = self.as_run_m(Method.WEATHER)
        rivals = (errors for method, errors in self.errors_m.items() if method != Method.WEATHER)
        return max(chance_of_fluke(self.utc, ours_m, rival_m) for rival_m in rivals)


def fit_model(utc: ArrayLike, asf_m: ArrayLike, weather: Iterable[Weather] = ()) -> AsfModel:
    """From one remote's measured ASF, at whole seconds in any order and at any rate.

    The first third of the days is only fitted on. Through the rest, as in service, the model is
    refitted from time to time and predicts what follows. The one returned is fitted on all.
    """
    seconds, values_m = _in_order(utc, asf_m)
    days = np.unique(seconds[_thinned(seconds, _DAY_S)] // _DAY_S) * _DAY_S
    if len(days) < MIN_DAYS:
        raise TooFewDaysError(f"a model takes measurements on {MIN_DAYS} days, not {len(days)}")
    later_days = days[max(2, len(days) // 3) :]
    refits = later_days[:: -(-len(later_days) // _MOST_REFITS)]
    # An odd step, so that outages begin at every time of day.
    starts = _thinned(seconds, max(_OUTAGE_EVERY_S, len(days) * _DAY_S // _MOST_OUTAGES) + 7)
    every = {age_s: _outages(seconds, starts, age_s) for age_s in HORIZONS_S}
    kept = np.unique(np.concatenate([starts, *(outages.now for outages in every.values())]))
    names, features = _features(WeatherHistory(weather), seconds[kept])
    samples = Samples(seconds[kept], values_m[kept], features)
    even = np.searchsorted(kept, starts)
    fits = [_fit(samples, names, even, until) for until in [*refits.tolist(), seconds[-1] + 1]]
    trials = [
        trial
        for age_s, (then, now) in every.items()
        if (trial := _try(fits, age_s, _Outages(kept.searchsorted(then), kept.searchsorted(now))))
    ]
    if not trials:
        raise TooFewDaysError("the later days have too few measurements to score a model on")
    final = fits[-1]
    weather_counts = bool(final.terms) and any(
        trial.age_s <= _DAY_S and trial.weather_fluke() < _FLUKE_OF_WEATHER for trial in trials
    )
    return AsfModel(
        first_utc=int(seconds[0]),
        last_utc=int(seconds[-1]),
        scored_from_utc=int(refits[0]),
        mean_m=final.mean_m,
        weather_mean_m=final.weather_mean_m,
        terms=tuple(final.terms),
        horizons=tuple(_horizon(trial, final, refits, weather_counts) for trial in trials),
    )


def _in_order(utc: ArrayLike, asf_m: ArrayLike) -> tuple[Seconds, Floats]:
    seconds, values_m = np.asarray(utc, np.int64), np.asarray(asf_m, np.float64)
    if seconds.ndim != 1 or seconds.shape != values_m.shape:
        raise ValueError("utc and asf_m must be sequences of one length")
    known = np.isfinite(values_m)
    if known.all() and np.all(seconds[1:] > seconds[:-1]):
        return seconds, values_m
    seconds, firsts = np.unique(seconds[known], return_index=True)
    return seconds, values_m[known][firsts]


def _thinned(utc: Seconds, step_s: int) -> Seconds:
    """The index of the first sample in each step."""
    if not len(utc):
        return utc
    firsts = np.searchsorted(utc, np.arange(utc[0] - utc[0] % step_s, utc[-1] + 1, step_s))
    return np.unique(firsts)


def _outages(utc: Seconds, starts: Seconds, age_s: int) -> _Outages:
    ends = np.minimum(np.searchsorted(utc, utc[starts] + age_s), len(utc) - 1)
    lengths_s = utc[ends] - utc[starts]
    fitting = (age_s <= lengths_s) & (lengths_s <= _LATE * age_s)
    return _Outages(starts[fitting], ends[fitting])


def _features(history: WeatherHistory, utc: Seconds) -> tuple[list[str], Floats]:
    states, held = history.at(utc)
    conditions = Counter(state.condition for state in states if state.condition)
    names = [*FEATURES, *(CONDITION + name for name, _ in conditions.most_common(_MOST_CONDITIONS))]
    columns = [[feature_of(state, name) for state in states] for name in names]
    return names, np.array(columns).T[held]


def _fit(samples: Samples, names: list[str], even: Seconds, until: int) -> _Fit:
    """`even` picks samples that are spread evenly in time."""
    seen = even[samples.utc[even] < until]
    terms = fit_terms(Samples._make(column[seen] for column in samples), names)
    effect_m = np.zeros(len(samples.utc))
    for term in terms:
        values = samples.features[:, names.index(term.feature)]
        inside = (term.least <= values) & (values <= term.most)
        effect_m += np.where(inside, term.slope_m * (values - term.centre), np.nan)
    mean_m = float(samples.asf_m[seen].mean())
    weather_mean_m = float(np.nanmean(samples.asf_m[seen] - effect_m[seen]))
    return _Fit(samples, until, mean_m, weather_mean_m, terms, weather_mean_m + effect_m)


def _try(fits: Sequence[_Fit], age_s: int, outages: _Outages) -> _Trial | None:
    """Each fit but the last meets the outages that begin before the next."""
    began = fits[0].samples.utc[outages.then]
    utc = began[began >= fits[0].until]
    if len(utc) < _LEAST_CASES or len(np.unique(utc // age_s)) < _LEAST_OUTAGES_END_TO_END:
        return None
    turn = np.searchsorted([fit.until for fit in fits], began, side="right") - 1
    errors_m = {
        method: np.concatenate(
            [fit.errors_m(method, outages, turn == n) for n, fit in enumerate(fits[:-1])]
        )
        for method in Method
    }
    return _Trial(age_s, outages, utc, errors_m)


def _horizon(trial: _Trial, final: _Fit, refits: Seconds, weather_counts: bool) -> Horizon:
    scores = {}
    for method, errors_m in trial.errors_m.items():
        used = np.isfinite(errors_m)
        if used.sum() < _LEAST_CASES or (method == Method.WEATHER and not final.terms):
            continue
        sigma_m, interval_m = spread(trial.utc[used], errors_m[used], trial.age_s)
        scores[method] = Score(
            memory=final.memory(method, trial.outages),
            rms_m=rms(trial.as_run_m(method)),
            sigma_m=sigma_m,
            interval_m=interval_m,
            covered_pct=covered_pct(trial.utc[used], errors_m[used], trial.age_s, refits),
        )
    plain = trial.without_weather()
    chosen = Method.WEATHER if weather_counts and trial.weather_fluke() < _FLUKE else plain
    return Horizon(
        age_s=trial.age_s, cases=len(trial.utc), scores=scores, chosen=chosen, without_weather=plain
    )
