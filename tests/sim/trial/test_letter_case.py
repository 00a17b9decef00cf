"""Site and scenario files in any letter case."""

import re

import pytest

from rmode_host.asf.files.site import read_site
from rmode_host.errors import InputError
from rmode_sim.trial.scenario_file import read_scenario, scenario_text

SITE = """
[transmitter]
lat = 1
lon = 2
height_m = 3
[reference]
lat = 1
lon = 2
height_m = 3
q_err = "add"
[[remote]]
name = "Far"
"""


def shouted(text):
    """All but the values, and of those the fixed words and the mentions of stations."""
    return re.sub(
        r"(?m)^(?:kind|q_err|transmitter|remote|station) = .*|^[\[\w]+",
        lambda m: m[0].upper(),
        text,
    )


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_site, SITE), (read_scenario, scenario_text("five-stations"))],
    ids=["site", "scenario"],
)
def test_letter_case_changes_nothing(tmp_path, read, text):
    (plain := tmp_path / "plain.toml").write_text(text, "utf-8")
    (loud := tmp_path / "loud.toml").write_text(shouted(text), "utf-8")
    assert read(loud) == read(plain)


def test_a_key_in_two_letter_cases_is_refused(tmp_path):
    (path := tmp_path / "site.toml").write_text(SITE + 'Name = "Near"\n')
    with pytest.raises(InputError, match="'name' is given twice"):
        read_site(path)
