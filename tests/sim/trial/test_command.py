"""`rmode trial`, its scenario files and its report."""

import re
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.cli import main
from rmode_host.errors import InputError
from rmode_sim.trial import SHIPPED, read_scenario, scenario_text
from tests.sim.command import rmode

SHORT = scenario_text("short")


def tags_of(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_the_report_stands_alone_and_keeps_names_as_text(capsys, tmp_path):
    name = "<script>$x^$"
    text = SHORT.replace("Moored", name).replace("Xinghai Bay", name).replace("Lingjing", name)
    (tmp_path / "mine.toml").write_text(text, encoding="utf-16")
    result = rmode(capsys, "trial", tmp_path / "mine.toml", "--seconds", 10, "--out", tmp_path)
    assert [(row["ship"], row["mode"], row["valid_pct"]) for row in result.rows] == [
        (name, mode, "100.0") for mode in ("uncorrected", "corrected", "filtered")
    ]
    assert (tmp_path / "ship-1-filtered.nmea").read_text().count(",A,38") >= 10

    page = (tmp_path / "report.html").read_text()
    tags = tags_of(page)
    assert "script" not in dict(tags)
    links = [value for _, keys in tags for key, value in keys.items() if key in ("src", "href")]
    assert len(links) == 5
    assert all(link.startswith("data:") for link in links)
    assert all(figure in page for figure in ("9.098", "7.259", "simulated"))


@pytest.mark.parametrize("name", SHIPPED)
def test_a_printed_scenario_reads_as_the_shipped_one(capsys, tmp_path, name):
    assert not main(["trial", name, "--print-scenario"])
    (tmp_path / "saved.toml").write_text(capsys.readouterr().out)
    assert read_scenario(tmp_path / "saved.toml") == read_scenario(name)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("slots = 1", "slots = 6", "signal slots '6' should be less than or equal to 5"),
        ("slots = 1", "slot = 1", "signal slot is not a known key"),
        ("slots = 1", "slots = ", "line 11"),
        ("slots = 1", 'slots = 2\nwaveform = "VDES"', "but a VDES burst fills one"),
        ("slots = 1", 'waveform = "loran"', "signal waveform 'loran' should be 'ais' or 'vdes'"),
        ("[asf_station]", "[asf_station]\ntime_transfer = true", "needs two_way = true"),
        ("[clocks]", "[[reflector]]\nlat = 38\n[clocks]", "reflector number 1 lon is missing"),
        ("height_m = 10", "", "ship number 1 height_m is missing"),
        ("[[ship]]", "[ship]", "ship must be a list, or tables under double brackets"),
        ('remote = "Fujiazhuang"', 'remote = "Fuji"', "no [[station]] is named 'Fuji'"),
        ('name = "Heishijiao"', 'name = "Lingjing"', "a name of its own"),
        ('"asf-outage"', '"storm"', "fault number 1 needs a kind of"),
        ("from_s = 0", "from_s = 5\nto_s = 5", "must end after it begins"),
        ("[clocks]", "[[weather]]\nair_c = 99\n[clocks]", "weather number 1 air_c"),
        ("duration_s = 3", "duration_s = 99999", "duration_s '99999' should be less"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_cause(capsys, tmp_path, old, new, cause):
    (tmp_path / "mine.toml").write_text(SHORT.replace(old, new))
    result = rmode(capsys, "trial", tmp_path / "mine.toml", "--out", tmp_path)
    assert result.status == 2
    assert re.fullmatch(f".*mine.toml: .*{re.escape(cause)}.*\n", result.messages)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(re.finditer(r"(?<= = ).*", SHORT))),
    st.sampled_from(["nan", "-1", "1e999", "true", "[]", "{}", '""', "1979-05-27", "9" * 400]),
)
def test_any_value_gives_a_scenario_or_a_message(tmp_path_factory, place, value):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text(SHORT[: place.start()] + value + SHORT[place.end() :])
    try:
        outcome = read_scenario(path).title
    except InputError as error:
        outcome = str(error)
    assert "\n" not in outcome
