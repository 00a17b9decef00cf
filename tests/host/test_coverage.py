import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.path import Path as Outline
from pyproj import Geod

from rmode_host.navigation import Station
from rmode_host.navigation.coverage import AisLink, Area, LoranLink, map_coverage
from rmode_host.navigation.coverage.bands import band_areas, coverage_geojson
from rmode_host.navigation.files.stations import read_stations

EXAMPLES = Path(__file__).parents[2] / "examples"
XINGHAI, LORAN = EXAMPLES / "xinghai-bay.csv", EXAMPLES / "loran.csv"
WGS84 = Geod(ellps="WGS84")
PLACES = {
    "equator": (0, 10),
    "date line": (-17, 180),
    "arctic": (82, -179.5),
    "north pole": (89.95, 40),
    "south pole": (-90, 0),
}


def ring(lat, lon, count=4, radius_m=15e3):
    places = (WGS84.fwd(lon, lat, 10 + 360 * n / count, radius_m) for n in range(count))
    return [Station(f"S{n}", lat, lon, 40) for n, (lon, lat, _) in enumerate(places)]


def at(stations, link, lat, lon, **options):
    coverage = map_coverage(
        stations, link, area=Area(lon, lat, lon + 1, lat + 1), size=2, **options
    )
    return coverage._make([*coverage[:3], *(layer[0, 0] for layer in coverage[3:])])


def as_list(stations):
    return "station,lat,lon,height_m\n" + "".join("{},{},{},{}\n".format(*s) for s in stations)


@pytest.mark.parametrize(
    ("km", "slots", "sigma_m"), [(90, 1, 8.56), (90, 5, 3.83), (45, 1, 4.28), (45, 5, 1.91)]
)
def test_the_budget_gives_paper_4s_equation_15(km, slots, sigma_m):
    # The paper states no noise. Its equation 11, 1.3982e-20 s² mW, is N0 / (2 T (2 pi beta)²).
    noise_mw_hz = 1.3982e-20 * 2 / 9600 * (math.tau * 1907.6) ** 2
    link = AisLink(25, 10 * math.log10(noise_mw_hz), bits=256 * slots, free_space=True)
    assert link.sigma_m(np.array([km * 1e3]), 0) == pytest.approx(sigma_m, abs=0.006)


@pytest.mark.parametrize(
    ("bits", "cn0_dbhz", "bound_m"),
    [(224, 54, 234), (224, 86, 5.9), (1064, 54, 107), (1064, 86, 2.7)],
)
def test_the_bound_is_that_found_for_real_bursts(bits, cn0_dbhz, bound_m):
    received_dbm = 30 - 32.448 - 20 * math.log10(10 * 162)
    link = AisLink(1, received_dbm - cn0_dbhz, bits=bits, free_space=True)
    assert link.sigma_m(np.array([10e3]), 0) == pytest.approx(bound_m, rel=0.02)


def test_lorans_bound_is_337_metres_over_the_root_of_pulses_and_snr():
    # 1 kW gives 30 mV/m at 10 km, and the sampling point has 0.506 of it: 20 dB over this noise.
    link = LoranLink(1000, 20 * math.log10(30e3 * 0.506) - 20, pulses=25)
    assert link.sigma_m(np.array([10e3]), 0) == pytest.approx(337.4 / math.sqrt(25 * 100), rel=2e-3)


@pytest.mark.parametrize(
    ("lat", "lon", "hdop", "tdoa_dop"),
    [(38.8402325, 121.5597617, 1.783, 1.190), (38.7953894, 121.5972506, 7.607, 4.534)],
)
def test_xinghai_bay_has_paper_4s_dop(lat, lon, hdop, tdoa_dop):
    point = at(read_stations(XINGHAI), AisLink(), lat, lon, master="Heishijiao")
    assert (point.stations, point.hdop, point.tdoa_dop) == pytest.approx(
        (3, hdop, tdoa_dop), rel=1e-3
    )


@pytest.mark.parametrize(
    ("lat", "lon", "three", "four"),
    [(25, 125, 18.75, 3.76), (35, 130, 4.31, 2.78), (25, 135, 18.44, 7)],
)
def test_the_loran_list_has_paper_5s_gdop(lat, lon, three, four):
    # The paper takes every station as heard, even at 2000 km, which needs a quiet band.
    stations, link = read_stations(LORAN), LoranLink(noise_dbuv_m=35)
    gdop = [at(stations[:count], link, lat, lon).gdop for count in (3, 4)]
    assert gdop == pytest.approx([three, four], abs=0.006)


@pytest.mark.parametrize("place", PLACES)
def test_every_point_matches_a_plain_weighted_least_squares(place):
    stations, range_m = ring(*PLACES[place], count=6), 30e3
    link = AisLink(free_space=True, rx_height_m=40)
    coverage = map_coverage(stations, link, size=120, max_range_m=range_m, extra_sigma_m=1)
    sigma_at_1_km_m = link.sigma_m(np.array([1e3]), 0)[0]
    _, lats, lons, *_ = map(list, zip(*stations, strict=True))
    fixes = 0
    for row, column in np.random.default_rng(0).integers(120, size=(300, 2)):
        azimuth, _, distance_m = map(
            np.array, WGS84.inv([coverage.lon[column]] * 6, [coverage.lat[row]] * 6, lons, lats)
        )
        heard, angle = distance_m <= range_m, np.radians(azimuth)
        assert coverage.stations[row, column] == heard.sum()
        if heard.sum() < 3:
            assert np.isnan(coverage.error_m[row, column])
        elif coverage.hdop[row, column] < 20:
            sigma_m = np.hypot(1, sigma_at_1_km_m * distance_m / 1e3)
            design = (np.array([np.sin(angle), np.cos(angle), np.ones(6)]) / sigma_m).T[heard]
            variances = np.diag(np.linalg.inv(design.T @ design))
            assert coverage.error_m[row, column] == pytest.approx(
                variances[:2].sum() ** 0.5, rel=5e-3
            )
            fixes += 1
    assert fixes > 20


@pytest.mark.parametrize("place", PLACES)
def test_one_station_covers_a_whole_disc_anywhere_on_earth(place):
    station = Station("S", *PLACES[place], 40)
    coverage = map_coverage([station], AisLink(free_space=True), size=150, max_range_m=20e3)
    assert next(band_areas(coverage)).area_km2 == pytest.approx(math.pi * 20**2, rel=0.02)


def test_range_ends_at_the_sensitivity_and_the_sea_shortens_it():
    station = [Station("S", 0, 0, 30)]
    # 41 dBm falls to -70 dBm in 111 dB, which free space takes 52.1 km to lose.
    link = AisLink(free_space=True, sensitivity_dbm=-70)
    assert [at(station, link, 0, km / 111.32).stations for km in (51.5, 52.5)] == [1, 0]
    assert [at(station, AisLink(), 0, km / 111.32).stations for km in (35, 100)] == [1, 0]


@pytest.mark.parametrize("place", PLACES)
def test_the_polygons_hold_the_points_of_their_bands_and_keep_to_rfc_7946(place):
    stations = ring(*PLACES[place])
    coverage = map_coverage(stations, AisLink(free_space=True), size=41, max_range_m=25e3)
    features = json.loads(json.dumps(coverage_geojson(coverage, stations), allow_nan=False))
    lon, lat = np.meshgrid((coverage.lon + 180) % 360 - 180, coverage.lat)
    inner = (np.abs(lon) < 180 - 1e-5) & np.pad(np.ones((39, 39), bool), 1)
    points = np.column_stack([lon[inner], lat[inner]])
    for feature in features["features"][:-4]:
        band, inside = feature["properties"], np.zeros(len(points), bool)
        for polygon in feature["geometry"]["coordinates"]:
            for number, outline in enumerate(polygon):
                x, y = (np.array(outline) - outline[0]).T
                assert outline[0] == outline[-1]
                assert np.all(np.abs(outline) <= (180, 90))
                assert np.abs(np.diff(x)).max() < 10
                assert np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) * (-1 if number else 1) > 0
                inside ^= Outline(outline).contains_points(points)
        values = getattr(coverage, band["layer"])[inner]
        in_band = (band["at_least"] <= values) & (values < (band["below"] or np.inf))
        assert np.all(in_band[inside])
        assert band["layer"] != "stations" or np.all(inside[in_band])
    layers = {feature["properties"]["layer"] for feature in features["features"]}
    assert layers == {"stations", "hdop", "gdop", "tdoa_dop", "error_m", "station"}


@pytest.mark.parametrize("place", ["date line", "north pole"])
def test_the_command_draws_a_map_and_keeps_names_as_text(rmode, save, tmp_path, place):
    stations = ring(*PLACES[place])
    stations[0] = stations[0]._replace(name=r"$\bad{$ <b>")
    picture, polygons = tmp_path / "map.png", tmp_path / "map.geojson"
    outcome = rmode(
        *("coverage", save("list.csv", as_list(stations)), "--size", 40),
        *("--plot", picture, "--geojson", polygons),
    )
    assert {row["layer"] for row in outcome.rows} >= {"stations", "hdop", "error_m"}
    assert (np.ptp(imread(picture)[..., :3], axis=-1) > 0.2).mean() > 0.2
    assert (
        json.loads(polygons.read_text())["features"][-4]["properties"]["station"]
        == stations[0].name
    )


def test_the_grid_runs_over_the_date_line(rmode, save):
    file = save("list.csv", as_list(ring(-17, 180)))
    outcome = rmode("coverage", file, "--area", "179,-18,-179,-16", "--size", 3, "--grid")
    assert outcome.column("lon") == ["179.000000", "180.000000", "-179.000000"] * 3
    assert outcome.column("hdop") == [""] * 4 + ["1.000"] + [""] * 4


def test_assumed_heights_and_a_map_with_no_fix_are_pointed_out(rmode, save):
    outcome = rmode(
        "coverage", save("two.csv", "station,lat,lon\nA,54,10\nB,54,10.2\n"), "--size", 9
    )
    assert outcome.status == 0
    assert "2 stations have no height_m" in outcome.err
    assert "no point of the map has a fix" in outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--size 100000", "size must lie between 2 and 2000"),
        ("--area 38,121,39,122", "WEST,SOUTH,EAST,NORTH: '121' is not a latitude"),
        ("--area 121,39,122,38", "south edge"),
        ("--area 121,38,121,39", "degrees wide"),
        ("--master Nowhere", "not among the stations"),
        ("--power-w nan", "power_w must lie"),
        ("--max-range-m 0", "max_range_m must lie"),
        ("--signal loran --bits 224", "--bits does not apply to --signal loran"),
        ("--signal loran --tx-height-m 9", "--tx-height-m does not apply"),
        ("--plot nowhere/map.png", "no folder nowhere"),
    ],
)
def test_bad_options_are_refused_with_their_cause(rmode, options, cause):
    assert cause in rmode("coverage", XINGHAI, *options.split()).refusal


def test_the_list_is_never_overwritten(rmode, save):
    file = save("list.csv", XINGHAI.read_bytes())
    assert "would be overwritten" in rmode("coverage", file, "--geojson", file).refusal
    assert file.read_bytes() == XINGHAI.read_bytes()


def test_a_height_under_the_sea_is_refused_by_file_and_station(rmode, save):
    file = save("list.csv", "station,lat,lon,height_m\nMiami,25.8,-80.1,-12\n")
    assert "list.csv: station 'Miami' has a height_m of -12" in rmode("coverage", file).refusal
