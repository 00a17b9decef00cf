"""Columns that change what others mean, code pages, and our own tables read back."""

import io
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.cli.output import Column, Format, RowWriter
from rmode_host.errors import InputError
from rmode_host.files.growing import GrowingText
from rmode_host.files.table import read_table
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.files.stations import StationNames, read_stations
from tests.host.samples import NOON

STATIONS = "station,lat,lon\n黑石礁,38.8,121.5\n"


def ranges(save, columns, cells, units=""):
    names = StationNames(read_stations(save("st.csv", "station,lat,lon\nA,1,2\n")))
    text = f"utc,station,pseudorange_m,{columns}\n{units}\n{NOON},A,5,{cells}\n"
    return list(RangeLog(save("r.csv", text), names))


@pytest.mark.parametrize(
    "text",
    [
        "station,lat,N/S,lon,E/W\nA,38.5,S,121.25,W",
        "station,lat,dir,lon,dir\nA,38 30,south,121 15,west",
        "station,lat,N/S,lon,E/W\nA,3.85E+01,S,1.2125E+02,W",
        "station,,lat,,lon\nA,S,38.5,W,121.25",
        "station,lat,lon,Lat Hemisphere,lon_ref\nA,-38.5,121.25W,S,W",
        "station,lat,lon,hemisphere\nA,38.5,121.25,SW",
        '{"station": "A", "lat": 38.5, "lon": 121.25, "ns": "S", "ew": "W"}',
        "station,lat,lon,sector,ns,datum\nA,-38.5,-121.25,East,12,WGS 84",
        "station,lat,lon,height_m\n,[°],deg,(m)\nA,-38.5,-121.25,0",
        "station,lat,lon,height_m\n,-,-,m\nA,-38.5,-121.25,0",
    ],
)
def test_a_hemisphere_is_used_and_a_row_of_units_is_passed(save, text):
    assert [each[:3] for each in read_stations(save("st.csv", text))] == [("A", -38.5, -121.25)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,N/S,lon\nA,38,up,121", "line 2: column n_s says 'up', not N or S"),
        ("station,lat,N/S,lon\nA,-38,N,121", "column n_s contradicts lat '-38'"),
        ("station,lat_deg,lat_min,lon\nA,38,30,121", "column lat_min is not read"),
        ("station,lat,lon,datum\nA,38,121,GCJ-02", "column datum says 'GCJ-02'"),
        ("station,lat,lon,height\n,deg,deg,ft\nA,38,121,9", "'ft', but height_m must be in m"),
        ("station,lat,lon\n,rad,rad\nA,1,2", "'rad', but lat must be in deg"),
        ("station,lat,lon,height,height_unit\nA,38,121,9,feet", "column height_unit says 'feet'"),
        ("station,lat,lon,alt\nA,38,121,9", "alt '9' is not read"),
    ],
)
def test_a_place_that_means_something_else_is_refused_by_name(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_stations(save("st.csv", text))


@pytest.mark.parametrize("name", ["Sigma (metres)", "std_m", "range_sigma_m"])
def test_a_sigma_in_metres_is_read_under_any_name(save, name):
    assert ranges(save, f"{name},unit", "100,m", "UTC,,m,m,")[0].sigma_m == 100


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, 1) for name in ("sigma", "sigma_ns", "stdev", "variance", "doppler_khz")),
        *(("units", "km"), ("range_unit", "fathoms"), ("valid", 0)),
    ],
)
def test_ranges_that_mean_something_else_are_refused_by_name(save, name, cell):
    with pytest.raises(InputError, match=f"(column|not) {name}"):
        ranges(save, name, cell)


def test_weather_whose_row_of_units_contradicts_its_header_is_refused(rmode, save):
    table = save("w.csv", f"utc,air_c\nUTC,°F\n{NOON},50\n")
    assert "--unit air=" in rmode("weather", "read", table).refusal


def test_times_in_another_zone_are_refused(save):
    with pytest.raises(InputError, match="'GPST', but utc must be in"):
        ranges(save, "note", "", "GPST,,m,")


@pytest.mark.parametrize("name", ["黑石礁", "模式"])
@pytest.mark.parametrize("encoding", ["gbk", "utf-8", "utf-16-le"])
def test_a_code_page_is_used_only_where_it_is_needed(save, name, encoding):
    text = STATIONS.replace("黑石礁", name)
    path = save("st.csv", text.encode(encoding))
    assert read_stations(path, encoding="gbk")[0].name == name
    with GrowingText(path, "gbk", endless=False) as growing:
        assert "".join(iter(lambda: growing.readline(99), "")) == text


def test_a_code_page_that_is_not_named_is_asked_for(save):
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_stations(save("st.csv", STATIONS.encode("gbk")))


def test_output_is_utf_8_under_any_locale(save):
    weather = save("w.csv", f"utc,air_c,condition\n{NOON},9,雾\n")
    command = [sys.executable, "-m", "rmode_host", "weather", "read", weather]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "雾".encode() in subprocess.check_output(command, env=environment)


@given(
    st.sampled_from(Format),
    st.lists(
        st.tuples(st.sampled_from(["A b", "黑石礁", None]), st.none() | st.integers(-999, 999)),
        max_size=4,
    ),
)
def test_our_own_tables_read_back(tmp_path_factory, form, rows):
    columns = Column("utc", width=10), Column("station", text=True), Column("asf_m", 1, 7)
    writer = RowWriter(columns, form, file=(text := io.StringIO()))
    rows = [("A", 1), *rows]
    for station, asf_m in rows:
        writer.write({"utc": NOON, "station": station, "asf_m": asf_m})
    (path := tmp_path_factory.getbasetemp() / "ours").write_text(text.getvalue(), "utf-8")
    found = read_table(path, ["utc", "station", "asf_m"])
    assert [(row.text("station"), row.number("asf_m")) for row in found] == rows
