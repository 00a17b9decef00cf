import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rmode_host.errors import InputError
from rmode_host.ship import read_ship_settings
from rmode_host.ship.coastline import read_coastline

EXAMPLE = Path(__file__).parents[3] / "examples" / "ship.toml"
TEXT = EXAMPLE.read_text().replace('coastline = "ship-coast.geojson"', "")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("number = 2", "number = 1", "[[station]] number '1' is given twice"),
        ("number = 2", "", "'Lingjing' needs the number"),
        ('mmsi = "004131002"', "", "'Lingjing' needs its mmsi"),
        ("lat = 38.79", "lat = 98.79", "[[station]] number 4 lat '98.79'"),
        ('port = "/dev/ttyUSB0"', "", "needs a port or a pipe"),
        ('port = "/dev/ttyUSB0"', 'port = "a"\nwaveform = "VDES"', "carry no corrections"),
        ('[[sender]]\nmmsi = "004131234"', "", "give either a [[sender]]"),
        ("[[sender]]", "[sender]", "needs double brackets"),
        ("# key", "kye", "[[sender]] number 1 kye is not a known key"),
        ("# key", "key", "shore.pub"),
        ("tcp:10110", "udp:99999", "is not like tcp:PORT"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(rmode, save, old, new, cause):
    ship = save("ship.toml", TEXT.replace(old, new, 1))
    assert cause in rmode("ship", ship, "--seconds", 1, "--web-port", 0).refusal


def test_a_file_saved_on_windows_is_the_same(save):
    saved = save(
        "ship.toml", TEXT.replace("\n", "\r\n").replace("[ship]", "[Ship]").encode("utf-16")
    )
    assert read_ship_settings(saved) == read_ship_settings(save("plain.toml", TEXT))


def test_a_coastline_keeps_its_lines_and_areas_with_latitude_first(save):
    ring = [[1, 2, 9], [3, 4, 9], [5, 2, 9], [1, 2, 9]]
    shapes = [None, {"type": "Point", "coordinates": [0, 0]}]
    shapes += [{"type": kind, "coordinates": [ring]} for kind in ("Polygon", "MultiLineString")]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    line = [(2, 1), (4, 3), (2, 5), (2, 1)]
    assert read_coastline(save("coast.json", text.encode("utf-8-sig"))) == ([line], [[line]])
    with pytest.raises(InputError, match="EPSG:4326"):
        read_coastline(save("utm.json", text.replace("[3, 4,", "[374000, 4300000,")))


NESTS = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=2), st.lists)


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["LineString", "MultiPolygon", "GeometryCollection"]), NESTS)
def test_any_geometry_is_read_or_refused(save, kind, nest):
    text = json.dumps({"type": kind, "coordinates": nest, "geometries": nest})
    with suppress(InputError):
        json.dumps(read_coastline(save("coast.json", text)), allow_nan=False)
