import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.errors import InputError
from rmode_host.files.angles import parse_longitude
from rmode_host.files.growing import GrowingText
from rmode_host.files.table import follow_table, read_table
from rmode_host.navigation.files import ranges as range_files
from rmode_host.navigation.files.stations import StationNames, read_stations
from rmode_sim.bench.fix.scenes import (
    BAY,
    LAOPIAN,
    MOORING,
    Voyage,
    epochs_of,
    places_round,
    true_distances_m,
)
from tests.host.navigation.scenes import EXAMPLES, flat, range_text, station_text

EXAMPLE = EXAMPLES / "xinghai-bay.csv", EXAMPLES / "xinghai-bay-ranges.csv"
AT_MOORING, AT_LAOPIAN = "{},{}".format(*MOORING), "{},{}".format(*LAOPIAN)
HEADER = "utc,station,pseudorange_m,sigma_m\n"
NOON = "2026-03-18T12:00:00Z"


@pytest.fixture
def stations(save):
    return save("stations.csv", station_text(BAY))


@pytest.fixture
def log(save):
    """Saves one epoch a second from an array of ranges."""
    return lambda name, ranges_m: save(name, range_text(flat(epochs_of(BAY, ranges_m))))


def floats(outcome, name):
    return np.array(outcome.column(name), dtype=float)


def test_the_example_gives_a_fix_a_second_at_the_mooring(rmode):
    outcome = rmode("fix", *EXAMPLE, "--truth", AT_MOORING)
    assert outcome.column("status") == ["no_redundancy"] * 20
    assert outcome.column("utc")[0] == NOON
    assert set(outcome.column("protection_m")) == {""}
    assert floats(outcome, "error_m").max() < 15
    assert "2DRMS" in outcome.err


def test_every_format_tells_the_same_fixes(rmode, stations, save):
    ranges = flat(epochs_of(BAY, true_distances_m(BAY, *MOORING).repeat(2, axis=0)))[:-3]
    files = stations, save("ranges.csv", range_text(ranges))
    lines = [json.loads(line) for line in rmode("fix", *files, "--format=jsonl").out.splitlines()]
    features = json.loads(rmode("fix", *files, "--format=geojson").out)["features"]
    assert [(line["status"], line["lat"]) for line in lines] == [
        ("ok", pytest.approx(MOORING[0], abs=1e-8)),
        ("too_few", None),
    ]
    assert features[0]["geometry"]["coordinates"] == [lines[0]["lon"], lines[0]["lat"]]
    assert features[1]["geometry"] is None
    assert features[0]["properties"].items() <= lines[0].items()
    assert rmode("fix", *files).column("lat") == [f"{lines[0]['lat']:.9f}", ""]


def test_the_score_is_that_of_known_errors(rmode, stations, log, tmp_path):
    places = places_round(MOORING, 90, np.arange(1.0, 101))
    ranges, plot = log("ranges.csv", true_distances_m(BAY, *places)), tmp_path / "errors.png"
    (row,) = rmode("fix", stations, ranges, "--truth", AT_MOORING, "--summary", "--plot", plot).rows
    rms_m = (101 * 201 / 6) ** 0.5
    expected = {"fixes": 100, "mean_m": 50.5, "mean_east_m": 50.5, "mean_north_m": 0}
    expected |= {"rms_m": rms_m, "two_drms_m": 2 * rms_m, "p95_m": 95, "max_m": 100}
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=0.002)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_true_track_is_interpolated_but_not_extended(rmode, stations, log, save):
    lat, lon = places_round(MOORING, 30, 10.0 * np.arange(6))
    rows = (f"2026-03-18T12:00:0{n}Z,{lat[n]},{lon[n]}\n" for n in (4, 0))
    truth = save("truth.csv", "UTC,Latitude,Longitude\n" + "".join(rows))
    ranges = log("ranges.csv", true_distances_m(BAY, lat, lon))
    assert rmode("fix", stations, ranges, "--truth", truth).column("error_m") == ["0.000"] * 5 + [
        ""
    ]


def test_the_filter_takes_bursts_as_a_receiver_logs_them(rmode, save):
    voyage = Voyage(BAY[:3], 60)
    rows = (f"{s.name},{s.lat},{s.lon},{s.height_m},00413000{n}\n" for n, s in enumerate(BAY))
    stations = save("stations.csv", "station,lat,lon,height_m,mmsi\n" + "".join(rows))
    text = (
        range_text(voyage.ranges())
        .replace("\n", ',"!AIVDM,1,1"\n')
        .replace('"!AIVDM,1,1"', "nmea", 1)
    )
    for n, station in enumerate(BAY):
        text = text.replace(station.name, f"413000{n}")
    ranges = save("bursts.csv", f"{text}{NOON},412345678,900.5,3,\n{NOON},4130001,,,\n")
    outcome = rmode("fix", stations, ranges, "--filter", "--interval-s", 2)
    assert outcome.column("status")[5:] == ["no_redundancy"] * 25
    assert np.array(outcome.column("speed_m_s")[-5:], float).mean() == pytest.approx(10, abs=1)
    assert "1 of stations that are not in the list, 1 with no pseudorange" in outcome.err
    assert "raise --epoch-s" in rmode("fix", stations, ranges).err


def test_a_monitors_corrections_reach_the_fix(rmode, stations, log, save):
    errors_m = np.array([30.0, -80, 55, 0, 140])
    shore = log("shore.csv", true_distances_m(BAY, *MOORING, height_m=12) + errors_m + 5e5)
    ship = log("ship.csv", true_distances_m(BAY, *LAOPIAN).repeat(3, axis=0) + errors_m)
    made = rmode("monitor", stations, shore, "--at", AT_MOORING, "--height-m", 12)
    flags = "--corrections", save("corrections.csv", made.out), "--max-age-s", 1
    outcome = rmode("fix", stations, ship, *flags, "--truth", AT_LAOPIAN)
    assert outcome.column("correction_age_s") == ["0.0", "1.0", ""]
    assert floats(outcome, "error_m")[:2].max() < 0.01
    assert "5 of 15 ranges had no correction" in outcome.err


def test_a_paths_asf_belongs_to_the_station_that_the_user_names(rmode, stations, log, save):
    asf = save("asf.csv", f"utc,remote,asf_m,sigma_m,distance_m\n{NOON},Fujiazhuang,92,5,9200\n")
    ship = log("ship.csv", true_distances_m(BAY, *LAOPIAN) * [1, 1.01, 1, 1.01, 1])
    assert "say whose signal" in rmode("fix", stations, ship, "--corrections", asf).refusal
    flags = f"--corrections=lingjing,South-east={asf}", "--truth", AT_LAOPIAN
    assert floats(rmode("fix", stations, ship, *flags), "error_m")[0] < 0.01


def by_station(text):
    head, rows = text.splitlines(keepends=True)[:3], text.splitlines(keepends=True)[3:]
    return "".join(head + sorted(rows, key=lambda row: row.split(",")[1]))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
        lambda text: ("Trial 7\n\n" + text.replace(",", "\t").upper()).encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").replace("station,lat,lon", "Name,Latitude,Long"),
        lambda text: text.replace("°", " ").replace("′", " ").replace("″", " "),
        lambda text: text.replace("′", "'").replace("″", "''").encode("cp1252"),
        lambda text: by_station(text) + text if "utc" in text else text,
    ],
)
def test_files_as_people_save_them_give_the_clean_files_fixes(rmode, save, resave):
    saved = [save(path.name, resave(path.read_text())) for path in EXAMPLE]
    assert rmode("fix", *saved).rows == rmode("fix", *EXAMPLE).rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,lon\nA,38,121\na,39,121\n", "line 3: station 'a' is listed twice"),
        ("station,lat,lon\nA,121,38\n", "line 2: lat '121' is not a latitude"),
        ("station,lat,lon\nA,38,\n", "line 2: lon '' is empty"),
        ("station,lat,lon,Height (ft)\nA,38,121,90\n", "give metres in a column named height_m"),
        ("station,lat,lon\n", "no station is listed"),
        ("station,lat,lon\nA,38,121\n", "no usable range; rows: 60 of stations that are not in"),
    ],
)
def test_a_bad_station_list_is_refused_with_its_cause(rmode, save, text, cause):
    assert cause in rmode("fix", save("stations.csv", text), EXAMPLE[1]).refusal


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"{NOON},Lingjing,far,1", "pseudorange_m 'far' is not a number"),
        (f"{NOON},Lingjing,1e300,1", "pseudorange_m '1e300' is not between"),
        (f"{NOON},Lingjing,100,-1", "sigma_m '-1' is not between"),
        ("9999-01-01T00:00:00Z,Lingjing,100,1", "utc '9999-01-01T00:00:00Z' is not between 1970"),
    ],
)
def test_a_bad_range_is_refused_before_anything_is_written(rmode, save, row, cause):
    ranges, nmea = save("r.csv", EXAMPLE[1].read_text() + row + "\n"), save("old.nmea", "kept")
    assert f"r.csv, line 64: {cause}" in rmode("fix", EXAMPLE[0], ranges, "--nmea", nmea).refusal
    assert nmea.read_text() == "kept"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--near", "38.8"], "is not LAT,LON"),
        (["--near", "121,38"], "is not a latitude"),
        (["--height-m", "nan"], "nan is not between"),
        (["--master", "Dalian"], "is not listed"),
        (["--interval-s", 2], "needs --filter"),
        (["--plot", "a.png"], "need --truth"),
        (["--talker", "I*"], "two capitals"),
        (["--nmea", "tcp:99999"], "is not tcp:PORT"),
        (["--corrections", "Dalian=asf.csv"], "no such file or station"),
        (["--corrections", EXAMPLE[1]], "no column is named correction_m or asf_m"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(rmode, flags, cause):
    assert cause in rmode("fix", *EXAMPLE, *flags).refusal


@pytest.mark.parametrize(
    ("text", "degrees"), [("1.215598E+02", 121.5598), ("-5e-05", -0.00005), ("３８．５", 38.5)]
)
def test_an_angle_may_be_in_a_spreadsheets_notation(text, degrees):
    assert parse_longitude(text) == degrees


def test_a_list_in_a_legacy_code_page_needs_its_encoding(rmode, save):
    stations = save("stations.csv", EXAMPLE[0].read_text().encode("gbk"))
    assert "legacy code page" in rmode("fix", stations, EXAMPLE[1]).refusal
    assert rmode("fix", stations, EXAMPLE[1], "--encoding=gbk").rows == rmode("fix", *EXAMPLE).rows


def test_an_input_is_never_overwritten(rmode, save):
    ranges = save("ranges.csv", EXAMPLE[1].read_text())
    assert "is an input" in rmode("fix", EXAMPLE[0], ranges, "--nmea", ranges).refusal
    assert ranges.read_text() == EXAMPLE[1].read_text()


def test_a_log_past_the_limit_is_refused(rmode, monkeypatch):
    monkeypatch.setattr(range_files, "MAX_ROWS", 59)
    assert "more than the limit of 59 rows" in rmode("fix", *EXAMPLE).refusal


def test_a_station_name_stays_text_in_a_spreadsheet(rmode, save):
    stations = [BAY[0]._replace(name="=1+1"), *BAY[1:]]
    ranges = flat(epochs_of(stations, true_distances_m(BAY, *MOORING) + np.eye(5)[0] * 500))
    files = save("s.csv", station_text(stations)), save("r.csv", range_text(ranges))
    assert rmode("fix", *files).column("excluded") == ["'=1+1"]


CELLS = st.sampled_from(["", "Lingjing", NOON, "38.5", "1e400", "-0", '"', "nan", "\0"]) | st.text(
    "1.,°N-\r", max_size=5
)


@settings(max_examples=25)
@given(st.lists(st.lists(CELLS, max_size=5).map(",".join), max_size=4).map("\n".join))
def test_any_rows_give_values_or_one_line(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    readers = {
        HEADER: lambda: list(range_files.RangeLog(path, StationNames(BAY))),
        "station,lat,lon\n": lambda: read_stations(path),
    }
    for header, read in readers.items():
        path.write_text(header + rows)
        try:
            assert read()
        except InputError as error:
            assert re.fullmatch(f"{re.escape(str(path))}.*", str(error))  # noqa: PT017


@settings(max_examples=40)
@given(
    st.sampled_from(['Title\r\na;b\r\n1,5;é\r\n\r\na;b\r\n2;"x;y"\r\n', '{"a": 1}\n\n{"a": 2}\n']),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.integers(1, 20),
)
def test_a_file_that_grows_in_any_pieces_reads_as_the_whole(tmp_path_factory, text, encoding, size):
    path, data, rows = tmp_path_factory.getbasetemp() / "growing", text.encode(encoding), []
    with path.open("wb", buffering=0) as file, GrowingText(path, endless=True) as growing:
        table = follow_table(growing, ["a"])
        for start in range(0, len(data), size):
            file.write(data[start : start + size])
            rows += iter(table.__next__, None)
    assert len(rows) == 2
    assert rows == list(read_table(path, ["a"]))
