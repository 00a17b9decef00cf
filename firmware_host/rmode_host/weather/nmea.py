"""Weather from the NMEA 0183 of a mast ashore, or of a ship under way."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping

from rmode_host.nmea.framing import Framer, Sentence
from rmode_host.nmea.gnss import GnssTime, NmeaParser
from rmode_host.weather.observation import Weather, humidity_from_dew_point
from rmode_host.weather.sentences import OF_THE_SHIP, SENTENCES, reading_of

_SLOW = {"air_c", "water_c", "pressure_hpa", "humidity_pct", "dew_point_c", "variation_deg"}
_SLOW_HOLD_S, _QUICK_HOLD_S = 60, 5
_AT_REST_M_S = 0.1
_MOST_IN_A_SECOND = 200
"""More weather sentences than this show that the time has stopped coming."""


class NmeaWeather:
    """Takes bytes in pieces of any size, and gives an observation for each second that had weather.

    Instruments report at their own rates, so an observation also holds the temperatures, pressure
    and humidity of the last minute, and the wind of the last 5 s.

    `heading_deg` says that the wind sensor stands still, with its zero mark on that true bearing.
    Without it, MWV needs the ship's heading, and apparent wind her speed and course as well.
    """

    def __init__(self, heading_deg: float | None = None) -> None:
        self._mast = {} if heading_deg is None else {"heading_deg": heading_deg, "speed_m_s": 0.0}
        self._framer = Framer({*SENTENCES, "ZDA"})
        self._gnss = NmeaParser()
        self._utc: int | None = None
        self._timed_by_caller = False
        self._heard: dict[str, tuple[int, float]] = {}
        self._has_news = False
        self._this_second = self._impossible = 0
        self._empty: Counter[str] = Counter()
        self.observations = 0
        self.undated_sentences = 0
        self.unresolved_winds = 0
        """Seconds in which MWV came, but not what it takes to make it a true wind from north."""

    @property
    def damaged_sentences(self) -> int:
        return self._framer.damaged

    def feed(self, data: bytes, utc: int | None = None) -> list[Weather]:
        """The observations of the seconds that have now ended.

        `utc` is when `data` came; a decoder that is never given one goes by RMC and ZDA. Empty
        `data` with a later `utc` ends a second.
        """
        self._timed_by_caller |= utc is not None
        ended = [] if utc is None else self._move_to(utc)
        for sentence in self._framer.feed(data.decode("latin-1")):
            if sentence.kind in ("RMC", "ZDA") and not self._timed_by_caller:
                time = self._gnss.read(sentence)
                if time or sentence.kind == "RMC":
                    ended += self._move_to(time.utc if isinstance(time, GnssTime) else None)
            self._hear(sentence)
        return ended

    def forget_time(self) -> list[Weather]:
        """For a caller that has lost the time: what follows is undated until it gives one."""
        self._timed_by_caller = True
        return self._move_to(None)

    def flush(self) -> list[Weather]:
        """The observation of the second in progress, if it has had weather."""
        utc, has_news, self._has_news = self._utc, self._has_news, False
        if utc is None or not has_news:
            return []
        values = self._mast | {
            name: value
            for name, (heard, value) in self._heard.items()
            if name not in self._mast
            and 0 <= utc - heard <= (_SLOW_HOLD_S if name in _SLOW else _QUICK_HOLD_S)
        }
        wind_m_s, wind_deg = _true_wind(values)
        if (
            wind_deg is None
            and wind_m_s != 0
            and values.keys() & {"apparent_deg", "theoretical_deg"}
        ):
            self.unresolved_winds += 1
        air_c, humidity_pct = values.get("air_c"), values.get("humidity_pct")
        if humidity_pct is None and air_c is not None and "dew_point_c" in values:
            humidity_pct = humidity_from_dew_point(air_c, values["dew_point_c"])
        water_c, pressure_hpa = values.get("water_c"), values.get("pressure_hpa")
        weather = Weather(utc, air_c, water_c, wind_m_s, wind_deg, pressure_hpa, humidity_pct)
        self.observations += not weather.is_empty
        return [] if weather.is_empty else [weather]

    def problems(self) -> Iterator[str]:
        """What has been left out so far, and why."""
        if self.damaged_sentences:
            yield f"sentences with a wrong checksum: {self.damaged_sentences}"
        if self._framer.unchecked:
            yield f"sentences with no checksum: {self._framer.unchecked}"
        if self._empty:
            kinds = ", ".join(f"{count} {kind}" for kind, count in self._empty.items())
            yield f"sentences that were void, or held no weather that we know: {kinds}"
        if self._impossible:
            yield f"impossible values: {self._impossible}"
        if self.undated_sentences:
            yield f"weather sentences with no time: {self.undated_sentences}"
        if self.unresolved_winds:
            yield (
                f"seconds whose wind lacks the ship's heading or motion: {self.unresolved_winds};"
                " for a fixed sensor, give the bearing of its zero mark as --heading-deg"
            )

    def _move_to(self, utc: int | None) -> list[Weather]:
        if utc == self._utc:
            return []
        ended, self._utc, self._this_second = self.flush(), utc, 0
        return ended

    def _hear(self, sentence: Sentence) -> None:
        values, impossible = reading_of(sentence)
        is_weather = sentence.kind in SENTENCES and sentence.kind not in OF_THE_SHIP
        self._impossible += impossible
        self._this_second += is_weather
        if not values:
            self._empty.update([sentence.kind] * (is_weather and not impossible))
            return
        if self._utc is None or self._this_second > _MOST_IN_A_SECOND:
            self.undated_sentences += is_weather
            return
        for name, value in values.items():
            # The first stands: were the time to stop coming, later ones would bear a wrong one.
            if name not in self._heard or self._heard[name][0] != self._utc:
                self._heard[name] = self._utc, value
                self._has_news |= is_weather


def _true_wind(values: Mapping[str, float]) -> tuple[float | None, float | None]:
    """Speed, and direction from true north, from the most direct source that gives both."""
    heading_deg = _true_bearing(values, "heading")
    winds = [(values.get("wind_m_s"), _true_bearing(values, "wind"))]
    theoretical_deg = _turned(values.get("theoretical_deg"), heading_deg)
    winds.append((values.get("theoretical_m_s"), theoretical_deg))
    felt_m_s, felt_deg = (
        values.get("apparent_m_s"),
        _turned(values.get("apparent_deg"), heading_deg),
    )
    speed_m_s, course_deg = values.get("speed_m_s"), values.get("course_deg")
    if speed_m_s is not None and speed_m_s < _AT_REST_M_S:
        winds.append((felt_m_s, felt_deg))
    elif not (felt_m_s is None or felt_deg is None or speed_m_s is None or course_deg is None):
        # The ship's motion adds a wind from dead ahead of her course.
        wind = cmath.rect(felt_m_s, math.radians(felt_deg))
        wind -= cmath.rect(speed_m_s, math.radians(course_deg))
        winds.append((abs(wind), math.degrees(cmath.phase(wind)) % 360))
    return min(winds, key=lambda wind: (wind[0] is None, wind[1] is None))


def _true_bearing(values: Mapping[str, float], of: str) -> float | None:
    from_magnetic = _turned(values.get(f"{of}_magnetic_deg"), values.get("variation_deg"))
    return values.get(f"{of}_deg", from_magnetic)


def _turned(angle_deg: float | None, by_deg: float | None) -> float | None:
    return None if angle_deg is None or by_deg is None else (angle_deg + by_deg) % 360
