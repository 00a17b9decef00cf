"""Fixes as NMEA 0183 sentences, for chart plotters and gpsd."""

import math
from datetime import UTC, datetime

from rmode_host.navigation.fixes import Fix
from rmode_host.nmea.framing import nmea_line

_M_S_PER_KNOT = 1852 / 3600
_MINUTE_PLACES = 6
_LARGEST_M = 9999.9


def nmea_sentences(fix: Fix, talker: str = "IN") -> str:
    """RMC, GGA and GST, each ending in CR LF. A fix that is not usable goes out as no fix."""
    second, hundredths = divmod(fix.utc_ns // 10_000_000, 100)
    moment = datetime.fromtimestamp(second, UTC)
    time, date = f"{moment:%H%M%S}.{hundredths:02}", f"{moment:%d%m%y}"
    count = f"{min(fix.stations, 99):02}"
    if not fix.usable or fix.lat is None or fix.lon is None:
        bodies = f"RMC,{time},V,,,,,,,{date},,,N", f"GGA,{time},,,,,0,{count},,,,,,,"
        return "".join(nmea_line(talker + body) for body in (*bodies, f"GST,{time},,,,,,,"))
    place = f"{_angle(fix.lat, 2, 'NS')},{_angle(fix.lon, 3, 'EW')}"
    mode, quality = ("A", 1) if fix.correction_age_s is None else ("D", 2)
    knots = "" if fix.speed_m_s is None else _number(fix.speed_m_s / _M_S_PER_KNOT)
    course = "" if fix.course_deg is None else f"{round(fix.course_deg, 1) % 360:.1f}"
    age = "" if fix.correction_age_s is None else f"{fix.correction_age_s:.0f}"
    bodies = (
        f"RMC,{time},A,{place},{knots},{course},{date},,,{mode}",
        # The height is assumed and not measured, so none is reported.
        f"GGA,{time},{place},{quality},{count},{_number(fix.hdop)},,M,,M,{age},",
    )
    return "".join(nmea_line(talker + body) for body in (*bodies, f"GST,{time},{_errors(fix)},"))


def _errors(fix: Fix) -> str:
    """The residual, the error ellipse's axes and bearing, and the sigmas north and east."""
    east_m, north_m = fix.sigma_east_m or 0.0, fix.sigma_north_m or 0.0
    cross = (fix.correlation or 0.0) * east_m * north_m
    mean, half_gap = (north_m**2 + east_m**2) / 2, (north_m**2 - east_m**2) / 2
    reach = math.hypot(half_gap, cross)
    major_m, minor_m = math.sqrt(mean + reach), math.sqrt(max(mean - reach, 0.0))
    bearing_deg = math.degrees(math.atan2(cross, half_gap) / 2) % 180
    return ",".join(map(_number, (fix.residual_m, major_m, minor_m, bearing_deg, north_m, east_m)))


def _number(value: float | None) -> str:
    return "" if value is None else f"{min(value, _LARGEST_M):.2f}"


def _angle(degrees: float, width: int, hemispheres: str) -> str:
    # Rounding comes first, so that 59.9999999 minutes carry into the degrees.
    minutes, fraction = divmod(round(abs(degrees) * 60 * 10**_MINUTE_PLACES), 10**_MINUTE_PLACES)
    digits = f"{minutes // 60:0{width}}{minutes % 60:02}.{fraction:0{_MINUTE_PLACES}}"
    return f"{digits},{hemispheres[degrees < 0]}"
