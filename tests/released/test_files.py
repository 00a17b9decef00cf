"""Files as a release wrote them. They are never made again: a new version gets a new file.

The receivers' byte logs are from `rmode stream --record` on virtual boards, and the expected values
are those that the boards were started with. The transmitter's is three frames from `encode`. The
store's and the model's first versions have their own tests.
"""

import tomllib
from pathlib import Path

import pytest

from rmode_host.asf.files.site import read_site
from rmode_sim.trial import read_scenario

RELEASED = Path(__file__).with_name("files")


def test_a_receivers_byte_log_of_version_1(rmode):
    unsettled, *rows = rmode("stream", RELEASED / "receiver-1.bin").rows
    assert (unsettled["valid"], unsettled["delay_ns"]) == ("0", "")
    assert [row["utc"] for row in rows] == [f"2026-12-20T19:24:{s}Z" for s in range(11, 17)]
    for row in rows:
        assert (row["utc_source"], row["clock_state"], row["valid"]) == ("computer", "locked", "1")
        assert float(row["delay_ns"]) == pytest.approx(30_000, abs=2)
        assert float(row["cn0_dbhz"]) == pytest.approx(85, abs=1.5)


def test_a_transmitters_byte_log_of_version_1(rmode):
    rows = rmode("stream", RELEASED / "transmitter-1.bin").rows
    assert [(row["enabled"], row["rf_on"]) for row in rows] == [("0", "0"), ("1", "1"), ("1", "1")]


def test_an_ais_boards_byte_log_of_version_1(rmode):
    unaligned, *rows = rmode("stream", RELEASED / "ais-1.bin").rows
    assert (unaligned["doubts"], unaligned["pseudorange_m"]) == ("timebase", "")
    assert [row["utc"][:19] for row in rows] == [f"2026-12-20T19:25:0{s}" for s in range(2, 6)]
    for row, channel in zip(rows, "ABAB", strict=True):
        assert (row["mmsi"], row["channel"], row["snapshot"]) == ("4130001", channel, "used")
        assert float(row["pseudorange_m"]) == pytest.approx(3000, abs=36)


def test_a_site_file_with_every_key_of_version_1():
    written = tomllib.loads((RELEASED / "site-1.toml").read_text(encoding="utf-8"))
    written["transmitter"] |= {"lat": pytest.approx(38.84), "lon": 121.5}
    site = read_site(RELEASED / "site-1.toml", warn=pytest.fail)
    assert site.model_dump(mode="json", exclude_unset=True) == written


def test_a_scenario_file_with_every_key_of_version_1():
    written = tomllib.loads((RELEASED / "scenario-1.toml").read_text(encoding="utf-8"))
    scenario = read_scenario(RELEASED / "scenario-1.toml")
    assert scenario.model_dump(mode="json", exclude_unset=True) == written
