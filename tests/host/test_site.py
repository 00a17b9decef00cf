from pathlib import Path

import numpy as np
import pytest

from rmode_host.asf.files.site import read_site
from rmode_host.errors import InputError

EXAMPLE = Path(__file__).parents[2] / "examples" / "lingjing.toml"
TEXT = EXAMPLE.read_text(encoding="utf-8")
REMOTE = TEXT[TEXT.index("[[remote]]") :]


def test_the_example_is_the_papers_path():
    site = read_site(EXAMPLE)
    straight_m = np.linalg.norm(site.remote[0].position() - site.transmitter.position())
    # 9,207.48 m on the ellipsoid, raised by the mean height of 35 m, with a drop of 30 m.
    assert straight_m == pytest.approx(np.hypot(9207.48 * (1 + 35 / 6.38e6), 30), abs=0.03)
    assert (site.reference.clock_sigma_ns, site.remote[0].equipment_delay_ns) == (12, 1612.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_saved_on_windows_reads_the_same(save, encoding):
    saved = save("site.toml", TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_site(saved) == read_site(EXAMPLE)


def test_a_site_pasted_with_no_break_spaces_reads_the_same(save):
    assert read_site(save("site.toml", TEXT.replace(" = ", "\xa0= "))) == read_site(EXAMPLE)


def test_a_further_table_is_named_and_ignored(save):
    warnings = []
    site = read_site(save("site.toml", TEXT + "[tides]\nport = 1\n"), warn=warnings.append)
    assert site.remote == read_site(EXAMPLE).remote
    assert "ignored 'tides'" in warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lat = 38.8393", "lat = 121.5", r"\[reference\] lat '121.5' should be less than .* 90"),
        ("lat = 38.8393", "lat = nan", r"\[reference\] lat 'nan'"),
        ("lat = 38.8393", "lat = true", r"\[reference\] lat 'True' should be a valid number"),
        ("lat = 38.8393", "lat = 38,8393", r"not a TOML site file: .*line \d+"),
        ('\\"N"', '\\"E"', r"\[transmitter\] lat .* takes N or S"),
        ("height_m = 20", "", r"\[\[remote\]\] number 1 needs height_m as well$"),
        ("height_m = 20", "height = 20", r"\[\[remote\]\] number 1 height is not a known key$"),
        ("height_m = 20", "height_m = 20\nclock_sigma_ns = -1", "clock_sigma_ns '-1' should be"),
        ('\\"N"', '"N"', r"line \d+.*write a coordinate like"),
        ('"Lingjing"', '"\xd6\\ "', "the line is in a legacy code page"),
        ("[[remote]]", "[remote]", "needs double brackets"),
        (REMOTE, "", r"\[\[remote\]\] is missing"),
        (REMOTE, REMOTE * 2, "uses the name 'Fujiazhuang' twice"),
        ("Fujiazhuang", "Tromsø", "name 'Troms.' is in a legacy code page"),
    ],
)
def test_a_faulty_site_is_refused_with_the_key_and_the_cause(save, old, new, message):
    with pytest.raises(InputError, match=rf"site\.toml: .*{message}"):
        read_site(save("site.toml", TEXT.replace(old, new).encode("cp1252")))


def test_a_file_in_the_home_of_no_user_is_only_a_name(save):
    text = TEXT.replace("[reference]", '[reference]\nresponse = "~no-such-user/a.json"')
    assert read_site(save("site.toml", text)).reference.response.endswith("~no-such-user/a.json")
