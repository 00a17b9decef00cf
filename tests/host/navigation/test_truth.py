"""True tracks from NMEA and from RTKLIB."""

from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.errors import InputError
from rmode_host.geodesy import earth_centred
from rmode_host.navigation.files.truth import read_truth
from tests.host.samples import NOON, gga, rmc

LAT, LON = 38 + 50 / 60, 121.5
PLACE = f"{LAT:.9f} {LON:.9f} 9.5000"
DEGREES = "latitude(deg) longitude(deg) height(m) Q ns\n"
XYZ = " ".join(f"{each:.4f}" for each in earth_centred(LAT, LON, 900))
# Noon of 2026-03-18 is second 302,400 of GPS week 2410, and GPS time is 18 s ahead.
TRACKS = {
    # Swapped digits keep the checksum.
    "GGA": gga(NOON) + rmc(NOON).replace("3850.0", "3805.0"),
    "RMC alone": rmc(NOON),
    "rolled over": rmc(NOON - 1024 * 7 * 86_400) + gga(NOON),
    "UTC": f"% program : RTKLIB\n%  UTC {DEGREES}2026/03/18 12:00:00.000 {PLACE} 1 12\n",
    "GPST": f"%  GPST {DEGREES}2026/03/18 12:00:18.000 {PLACE} 1 12\n",
    "JST": f"%  JST {DEGREES}2026/03/18 21:00:00.000 {PLACE} 1 12\n",
    "weeks": f"%  GPST {DEGREES}2410 302418.000 {PLACE} 2 12\n".replace(" ", ", "),
    "minutes": "%  UTC latitude(d'\") longitude(d'\")\n2410 302400 38 50 0 121 30 0 9.5 1 9\n",
    "ECEF": f"%  GPST x-ecef(m) y-ecef(m) z-ecef(m)\n2410 302418.000 {XYZ} 1 12\n",
}


@pytest.mark.parametrize("form", TRACKS)
def test_each_form_gives_the_place_at_its_time(save, form):
    fix = SimpleNamespace(utc_ns=NOON * 10**9, lat=LAT, lon=LON)
    assert abs(read_truth(save("track", TRACKS[form])).errors_m([fix])).max() < 0.001


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gga(NOON), "no RMC or ZDA sentence gives the date"),
        (f"2026/03/18 12:00:00.000 {PLACE} 1 12\n", "line 1: no header says if times are GPST"),
        ("%  GPST e-baseline(m) n-baseline(m)\n", "line 1: have RTKLIB write latitude"),
        ("% (lat/lon/height=Tokyo/geodetic)\n" + TRACKS["GPST"], "WGS 84"),
    ],
)
def test_a_track_that_needs_a_guess_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_truth(save("track", text))


@pytest.mark.parametrize(
    ("text", "account"),
    [
        (
            TRACKS["GGA"] + gga(NOON + 1, quality=6) + gga(NOON + 2, quality=0),
            "1 with no measured position, 1 with no fix",
        ),
        (
            TRACKS["GPST"] + f"2410 9.0 {PLACE} 0 0\n2410 302",
            "1 with no measured position, 1 cut short",
        ),
        (
            f"utc,lat,lon,valid\n{NOON},1,2,1\n{NOON},1,2,0\n{NOON},,,1\n",
            "1 not valid, 1 with no position",
        ),
    ],
)
def test_what_is_left_out_is_counted(save, text, account):
    warnings = []
    read_truth(path := save("track", text), warn=warnings.append)
    assert warnings == [f"{path}: rows left out: {account}"]


@given(
    st.sampled_from(list(TRACKS.values())), st.integers(0, 150), st.text("09.-e, \n%", max_size=9)
)
def test_damage_anywhere_gives_a_track_or_a_refusal(tmp_path_factory, text, at, damage):
    (path := tmp_path_factory.getbasetemp() / "track").write_text(text[:at] + damage + text[at:])
    with suppress(InputError):
        assert read_truth(path).errors_m([]).shape == (0, 2)
