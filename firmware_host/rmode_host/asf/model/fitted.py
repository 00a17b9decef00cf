"""A fitted model, and the JSON that it is saved as. docs/weather.md describes each key."""

import json
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from rmode_host.asf.model.features import is_feature
from rmode_host.errors import InputError

CONFIDENCE = 0.95
MAX_MODEL_CHARACTERS = 1_000_000
_FORMAT, _VERSION = "rmode-asf-model", 1
_Number = Annotated[float, Field(ge=-1e12, le=1e12)]
_Size = Annotated[float, Field(ge=0, le=1e12)]


class Method(StrEnum):
    """Each is mean + w(now) + memory x (last - mean - w(then)), where w is the weather's effect."""

    LAST = "last"
    """No w, and a memory of 1."""
    MEAN = "mean"
    """No w, and a memory of 0."""
    FADING = "fading"
    """No w, and a memory fitted to each horizon."""
    WEATHER = "weather"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Term(_Part):
    """Adds `slope_m` x (the feature - `centre`) to the weather's effect."""

    feature: str
    slope_m: _Number
    centre: _Number
    least: _Number
    most: _Number
    """Beyond these the feature is outside what was fitted."""

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if not is_feature(self.feature):
            raise ValueError("no such feature")
        return self


class Score(_Part):
    """How one method did at one horizon, on later days than it was fitted on."""

    memory: Annotated[float, Field(ge=0, le=1)]
    rms_m: _Size
    sigma_m: _Size
    interval_m: _Size
    """Half the width of the 95 % interval."""
    covered_pct: Annotated[float, Field(ge=0, le=100)] | None = None
    """Of errors, by intervals that were set from earlier errors alone."""


class Horizon(_Part):
    """Outages of one length."""

    age_s: Annotated[int, Field(gt=0, le=10**10)]
    cases: int
    scores: dict[Method, Score]
    chosen: Method
    without_weather: Method
    """The choice when the weather is of no use."""

    @model_validator(mode="after")
    def _choices_are_scored(self) -> Self:
        if not {self.chosen, self.without_weather} <= self.scores.keys():
            raise ValueError("a chosen method has no score")
        if self.without_weather == Method.WEATHER:
            raise ValueError("without_weather cannot be weather")
        return self


class AsfModel(_Part):
    """One remote's ASF."""

    first_utc: int
    last_utc: int
    scored_from_utc: int
    mean_m: _Number
    weather_mean_m: _Number
    """The mean that goes with `terms`."""
    terms: tuple[Term, ...]
    horizons: tuple[Horizon, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _horizons_grow(self) -> Self:
        if any(a.age_s >= b.age_s for a, b in pairwise(self.horizons)):
            raise ValueError("the horizons are out of order")
        return self

    @property
    def uses_weather(self) -> bool:
        return any(horizon.chosen == Method.WEATHER for horizon in self.horizons)


def model_to_json(model: AsfModel) -> str:
    keys = {"format": _FORMAT, "version": _VERSION} | model.model_dump(mode="json")
    return json.dumps(keys, indent=1) + "\n"


def model_from_json(text: str, name: str = "the model") -> AsfModel:
    """Raises InputError, which calls the text `name`. Keys that it does not know are ignored."""
    if len(text) > MAX_MODEL_CHARACTERS:
        raise InputError(f"{name}: longer than the limit of {MAX_MODEL_CHARACTERS:,} characters")
    try:
        keys = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not JSON: {error}") from None
    if not isinstance(keys, dict) or keys.get("format") != _FORMAT:
        raise InputError(f"{name}: not an ASF model, whose format is {_FORMAT!r}")
    if keys.get("version") != _VERSION:
        raise InputError(f"{name}: this release reads only version {_VERSION}; upgrade rmode")
    try:
        return AsfModel.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "horizons"
        raise InputError(f"{name}: {place}: {fault['msg']}") from None
