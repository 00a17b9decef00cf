"""What a station publishes and stores."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from rmode_host.asf.two_way import Method
from rmode_host.broadcast import Source
from rmode_host.navigation import Range, RangeCorrection
from rmode_host.weather import Weather

REFERENCE = ""
"""Stands for the reference among the names of receivers. No remote can have it."""


class LiveCorrection(NamedTuple):
    """A station's word on one path for one second. With no source there are no figures."""

    utc: int
    remote: str
    source: Source
    asf_m: float | None
    sigma_m: float | None
    age_s: int | None
    """Of the newest measurement that it rests on."""
    raw_asf_m: float | None
    """This second's own measurement, unsmoothed. An outlier has one, and an age above zero."""
    distance_m: float


class Clocks(NamedTuple):
    """What a two-way path knows of its ends' clocks."""

    clock_ns: float
    """How late the remote's PPS is on the hub's."""
    method: Method
    clock_sigma_ns: float
    gnss_ns: float | None
    """How late the remote's GNSS pulse is on the hub's."""


class WithClocks(LiveCorrection):
    """A two-way path's correction. It unpacks as any other does."""

    clocks: Clocks

    @classmethod
    def of(cls, correction: LiveCorrection, clocks: Clocks) -> Self:
        joined = cls(*correction)
        joined.clocks = clocks
        return joined


def clock_figures(correction: LiveCorrection | None) -> dict[str, float | str | None]:
    """The fields of its `Clocks`, which are None if it has none."""
    if isinstance(correction, WithClocks):
        return correction.clocks._asdict() | {"method": correction.clocks.method.value}
    return dict.fromkeys(Clocks._fields)


class StoredFrame(NamedTuple):
    utc: int
    receiver: str
    second: int
    """The board's count."""
    utc_source: int
    """A `UtcSource`."""
    trusted: bool
    """Its `utc` is sure, the board had the settings that it should, and none of it was lost."""
    frame: bytes
    """As it came. Its channel frame follows if the receiver had a response."""


class Disowned(NamedTuple):
    """A receiver's frames whose `utc` has turned out wrong."""

    receiver: str
    first_utc: int
    last_utc: int


class Summary(NamedTuple):
    """A remote's corrections from one source over the period that begins at `utc`."""

    utc: int
    source: Source
    seconds: int
    mean_m: float
    least_m: float
    most_m: float


@dataclass
class Batch:
    """What is committed at once."""

    new_run: bool = False
    """The station has started, or its time has gone back, so that seconds may come again."""
    frames: list[StoredFrame] = field(default_factory=list)
    disowned: list[Disowned] = field(default_factory=list)
    corrections: list[LiveCorrection] = field(default_factory=list)
    weather: list[Weather] = field(default_factory=list)
    new_monitor: bool = False
    """The monitor's corrections have a new constant, and must not be mixed with earlier ones."""
    ranges: list[Range] = field(default_factory=list)
    monitored: list[RangeCorrection] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new_run or self.frames or self.corrections or self.weather or self.ranges)
