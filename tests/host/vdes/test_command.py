import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmode_host import vdes
from rmode_host.errors import InputError
from rmode_sim.vdes import Burst, baseband
from tests.host.vdes.scenes import SEQUENCES, C, sequence

SLOT_S, SYNC_S = 60 / 2250, 32 / 76_800
TEXT = "".join(map(str, SEQUENCES["1"]))


def recorded(bursts, rate_hz, seconds):
    return baseband(bursts, rate_hz, int(seconds * rate_hz), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("rate_hz", "tuned_hz"), [(100_000, None), (480_000, 162_000_000), (1_000_003, 161_500_000)]
)
def test_every_slot_is_found_named_and_timed(rmode, save, rate_hz, tuned_hz):
    rng = np.random.default_rng(1)
    stations = {"North pier": sequence(rng, slice(400)), "2": SEQUENCES["2"]}
    names, channel_hz = [*stations] * 9, 161_837_500 - (tuned_hz or 161_837_500)
    bursts = [
        Burst(stations[name], SYNC_S + n * SLOT_S + n % 3 * 2e-4, 86 - n % 2 * 30, channel_hz + 450)
        for n, name in enumerate(names)
    ]
    path = save("a.cf32", recorded(bursts, rate_hz, len(names) * SLOT_S).tobytes())
    file = save("north.txt", "".join(map(str, stations["North pier"])))
    options = ["--sequence", f"North pier={file}", "--sequence", "2", "--rate", rate_hz]
    outcome = rmode(
        "toa", path, "--waveform=vdes", *options, *["--center-hz", tuned_hz] * bool(tuned_hz)
    )
    assert outcome.column("station") == names
    for row, burst in zip(outcome.rows, bursts, strict=True):
        assert abs(1e-9 * float(row["toa_ns"]) - burst.toa_s) * C < 3.5 * float(row["sigma_m"]) < 50
        assert float(row["cn0_dbhz"]) == pytest.approx(burst.cn0_dbhz, abs=0.5)
        assert float(row["offset_hz"]) == pytest.approx(450, abs=1)


def test_the_rows_make_a_fix(rmode, save):
    from pyproj import Geod

    ranges_m, listing = {"1": 3000, "2": 5000, "3": 4000}, "station,lat,lon\n"
    for n, (name, range_m) in enumerate(ranges_m.items()):
        lon, lat, _ = Geod(ellps="WGS84").fwd(121.6, 38.85, 120 * n, range_m)
        listing += f"{name},{lat},{lon}\n"
    bursts = [
        Burst(SEQUENCES[name], SYNC_S + (n + 1) * SLOT_S + (range_m + 777) / C, 86)
        for n, (name, range_m) in enumerate(ranges_m.items())
    ]
    path = save("a.cf32", recorded(bursts, 153_600, 0.12).tobytes())
    ranged = rmode("toa", path, "--waveform=vdes", "--rate=153600", "--start=2026-03-18T13:28:00Z")
    assert ranged.column("slot") == ["1", "2", "3"]
    assert list(map(float, ranged.column("pseudorange_m"))) == pytest.approx(
        [3777, 5777, 4777], abs=1.2
    )
    fixed = rmode("fix", save("list.csv", listing), save("ranges.csv", ranged.out))
    (row,) = fixed.rows
    assert (float(row["lat"]), float(row["lon"])) == pytest.approx((38.85, 121.6), abs=2e-5)


def test_time_lost_between_captures_is_added(rmode, save):
    bursts = [Burst(SEQUENCES["1"], SYNC_S + n * SLOT_S + 1e-5, 86) for n in (0, 3)]
    samples = np.delete(recorded(bursts, 200_000, 0.11), slice(7000, 9000))
    save("a.sigmf-data", samples.tobytes())
    captures = [
        {"core:sample_start": 0, "core:global_index": 0, "core:datetime": "2026-03-18T13:28:00Z"},
        {"core:sample_start": 7000, "core:global_index": 9000},
    ]
    described = {"core:datatype": "cf32_le", "core:sample_rate": 200_000, "core:version": "1.0.0"}
    path = save("a.sigmf-meta", json.dumps({"global": described, "captures": captures}))
    ranges_m = rmode("toa", path, "--waveform=vdes").column("pseudorange_m")
    assert list(map(float, ranges_m)) == pytest.approx([1e-5 * C] * 2, abs=1.2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rate=96k"], "outside the limits of 100000"),
        (["--center-hz=162M"], "the VDES channel (161.8375 MHz, 100 kHz wide) does not lie inside"),
        (["--sample-format=s16"], "is not IQ"),
        (["--nmea"], "--nmea is for --waveform ais"),
        (["--waveform=ais", "--sequence=1"], "--sequence is for --waveform vdes"),
        (["--sequence=1", "--sequence=1"], "names '1' twice"),
        (["--sequence==x"], "is not NAME=FILE"),
        (["--sequence=a=missing.txt"], "missing.txt"),
    ],
)
def test_what_cannot_work_is_refused(rmode, save, options, cause):
    path = save("a.cf32", bytes(8000))
    assert cause in rmode("toa", path, "--waveform=vdes", "--rate=200k", *options).refusal


@pytest.mark.parametrize(
    "saved",
    [
        f"{TEXT}\r\n".encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        "\n".join(["# North pier", *TEXT]).encode(),
        ", ".join(TEXT).encode(),
    ],
    ids=["Notepad", "PowerShell", "a column", "a row"],
)
def test_a_sequence_is_read_as_people_save_it(save, saved):
    assert vdes.read_sequence(save("a.txt", saved)) == SEQUENCES["1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [(TEXT[1:], "holds 3753 bits"), (TEXT + "0", "longer than"), (f"\n2{TEXT}", "line 2: '2'")],
    ids=["short", "long", "stray"],
)
def test_a_faulty_sequence_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        vdes.read_sequence(save("a.txt", text))


@given(saved=st.binary(max_size=200))
def test_other_bytes_give_only_a_message(tmp_path_factory, saved):
    path = tmp_path_factory.getbasetemp() / "sequence.txt"
    path.write_bytes(saved)
    with pytest.raises(InputError):
        vdes.read_sequence(path)
