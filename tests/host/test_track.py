import json
import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.asf.files.track import read_track
from rmode_host.errors import InputError
from rmode_host.nmea.gnss import GnssFix, GnssTime, NmeaParser
from tests.host.samples import NOON, gga, rmc, sentence
from tests.host.test_deframe import cut
from tests.shared import shared_file

MIDNIGHT = NOON + 43_200


def textbook_position(lat, lon, height_m):
    """Earth-centred coordinates, from the definition of WGS 84."""
    lat, lon, squared = math.radians(lat), math.radians(lon), 6.69437999014e-3
    normal = 6_378_137 / math.sqrt(1 - squared * math.sin(lat) ** 2)
    radius = (normal + height_m) * math.cos(lat)
    z = (normal * (1 - squared) + height_m) * math.sin(lat)
    return np.array([radius * math.cos(lon), radius * math.sin(lon), z])


def placed(track, *seconds):
    return np.isfinite(track.at_mid_second(np.array(seconds))[0][:, 0]).tolist()


@given(st.binary(max_size=300), st.lists(st.integers(0, 500)))
def test_sentences_are_found_among_other_bytes_however_they_are_cut(junk, places):
    text = junk.decode("latin-1") + gga(NOON)[:30] + gga(NOON + 0.25, 30) + rmc(NOON)
    parser = NmeaParser()
    reports = [report for piece in cut(text, places) for report in parser.feed(piece)]
    assert reports == [GnssFix(43_200_250, 4, 38.5, 121.5, 18.5), GnssTime(NOON, 0)]


@given(
    st.sampled_from([gga(NOON), rmc(NOON)]), st.integers(1, 14), st.text("019.-NnaAe", max_size=9)
)
def test_no_field_can_crash_the_parser_or_give_an_impossible_fix(line, field, text):
    fields = line[1:-5].split(",")
    fields[field : field + 1] = [text]
    for report in NmeaParser().feed(sentence(",".join(fields))):
        assert isinstance(report, GnssTime) or (abs(report.lat) <= 90 and abs(report.lon) <= 180)


def test_the_position_is_that_of_mid_second_above_the_ellipsoid_across_midnight(save):
    log = gga(MIDNIGHT - 1, 50.00) + gga(MIDNIGHT, 50.01) + rmc(MIDNIGHT)
    points, _ = read_track(save("track.nmea", log)).at_mid_second(np.array([MIDNIGHT - 1]))
    assert points[0] == pytest.approx(textbook_position(38 + 50.005 / 60, 121.5, 18.5), abs=1e-3)


@pytest.mark.parametrize(
    "doubtful",
    [
        gga(NOON + 2, quality=1),
        gga(NOON + 2, quality=5),
        gga(NOON + 2, quality=6),
        gga(NOON + 2, separation=""),
        gga(NOON + 2).replace("3850", "3851"),
        gga(NOON + 2) + gga(NOON + 2, 51),
    ],
)
def test_no_position_is_made_up_around_a_doubtful_fix_or_beyond_the_ends(save, doubtful):
    log = rmc(NOON) + gga(NOON) + gga(NOON + 1) + doubtful + gga(NOON + 3) + gga(NOON + 4)
    track = read_track(save("track.nmea", log))
    assert placed(track, *range(NOON - 1, NOON + 5)) == [False, True, False, False, True, False]


def test_each_days_run_in_one_file_takes_its_own_date(save):
    later = NOON + 3 * 86_400 + 500
    log = "".join(gga(utc) + rmc(utc) for utc in (NOON, NOON + 1, later, later + 1))
    assert placed(read_track(save("track.nmea", log)), NOON, later) == [True, True]


def test_a_log_with_no_date_takes_that_of_the_delays_and_says_so(save):
    path, warnings = save("track.nmea", gga(MIDNIGHT - 1) + gga(MIDNIGHT)), []
    track = read_track(path, near_utc=MIDNIGHT + 600, warn=warnings.append)
    assert placed(track, MIDNIGHT - 1) == [True]
    assert "2026-03-18T23:59:59Z" in warnings[0]
    with pytest.raises(InputError, match="no RMC or ZDA"):
        read_track(path)


def test_a_real_rtk_log_agrees_with_gpsd():
    track = read_track(shared_file("data/gnss/nmea-rtk.log"))
    lines = shared_file("data/gnss/nmea-rtk.log.chk").read_text().splitlines()
    fix = [json.loads(line) for line in lines if "13:39:01.500Z" in line][-1]
    utc = int(datetime.fromisoformat(fix["time"]).timestamp())
    expected = textbook_position(fix["lat"], fix["lon"], fix["altHAE"])
    assert len(track.utc_ms) == 18
    assert track.at_mid_second(np.array([utc]))[0][0] == pytest.approx(expected, abs=2e-3)


def test_a_real_float_log_mixed_with_binary_is_used_only_when_asked():
    path = shared_file("data/gnss/ublox-zed-f9r.log")
    with pytest.raises(InputError, match=r"30 fixes of quality 5 \(--rtk-float"):
        read_track(path)
    assert len(read_track(path, rtk_float=True).utc_ms) == 30
