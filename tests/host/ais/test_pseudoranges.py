import csv

import numpy as np
import pyais
import pytest

from rmode_host import ais
from rmode_host.navigation.files.stations import read_stations
from rmode_host.recordings.recording import open_recording
from rmode_sim.ais import Burst
from tests.host.ais.scenes import C, record

SLOT_S = 60 / 2250


def message(**fields):
    (sentence,) = pyais.encode_dict(fields | {"msg_type": fields["type"]})
    *_, payload, ending = sentence.split(",")
    return ais.unarmour(payload, int(ending[0]))


@pytest.fixture
def listen(rmode, save):
    """Runs `rmode toa` on (message, flag bit, range) in the slots that follow 13:28:59.92."""

    def run(sent, *options):
        lead_s = 0.003_456_789
        bursts = [
            Burst(each, lead_s + slot * SLOT_S + flag_bit / 9600 + range_m / C, 110, -25_000)
            for slot, (each, flag_bit, range_m) in enumerate(sent)
        ]
        path = save("a.cf32", record(bursts, 96_000, np.random.default_rng(1)).tobytes())
        start = "2026-03-18T13:28:59.916543211Z"
        return rmode("toa", path, "--rate", "96k", "--start", start, *options)

    return run


def test_ranges_count_from_the_start_of_their_slot_across_a_minute(listen):
    ranges_m = [9207.48, -15_600, 0, 120_000, 30]
    outcome = listen([(message(type=4, mmsi=4_131_104), 32, each) for each in ranges_m])
    assert outcome.column("slot") == ["2247", "2248", "2249", "0", "1"]
    assert outcome.column("utc")[2:] == [
        "2026-03-18T13:28:59.973333333Z",
        "2026-03-18T13:29:00.000000000Z",
        "2026-03-18T13:29:00.026666667Z",
    ]
    assert set(outcome.column("station")) == {"004131104"}
    assert list(map(float, outcome.column("pseudorange_m"))) == pytest.approx(ranges_m, abs=2.5)


def test_carrier_sense_units_are_due_later_and_doubtful_senders_have_no_range(listen):
    static = message(type=24, mmsi=211_000_001, partno=0, shipname="A")
    outcome = listen(
        [
            (static, 47, 500),
            (message(type=18, mmsi=211_000_001, cs=True), 47, 500),
            (static, 47, 500),
            (message(type=18, mmsi=211_000_002, cs=False), 32, 500),
            (message(type=1, mmsi=211_000_003, repeat=1), 32, 500),
        ]
    )
    ranges_m = [cell and float(cell) for cell in outcome.column("pseudorange_m")]
    assert ranges_m == pytest.approx(["", 500, 500, 500, ""], abs=2.5)
    assert all(outcome.column("toa_ns"))


def test_python_users_get_ranges_and_stations_from_one_call(save):
    sent = message(type=4, mmsi=4_131_104, lat=38.5, lon=121.5)
    burst = Burst(sent, SLOT_S + 32 / 9600 + 5000 / C, 110, 25_000)
    path = save("a.cf32", record([burst], 96_000, np.random.default_rng(1)).tobytes())
    heard = ais.Transmitters()
    with open_recording(path, rate_hz=96_000, start=(1_773_840_480, 0.0), warn=print) as recording:
        (found,) = ais.receive_recording(recording, transmitters=heard)
    assert (found.reception.message, found.slot.slot) == (sent, 1)
    assert found.slot.pseudorange_m == pytest.approx(5000, abs=2.5)
    assert heard.base_positions == {4_131_104: (38.5, 121.5)}


def test_a_clock_that_is_out_by_whole_slots_moves_the_slot_and_not_the_range():
    right, late = (ais.slot_range(1_773_840_480, 0.0034 + slots * SLOT_S) for slots in (0, 3))
    assert (right.slot, late.slot) == (0, 3)
    assert [right.pseudorange_m, late.pseudorange_m] == pytest.approx([19_986.164] * 2, abs=1e-3)


def test_only_base_stations_with_a_position_are_listed(listen, tmp_path):
    sent = [
        message(type=4, mmsi=4_131_104, lat=-38.8393, lon=-121.5128),
        message(type=4, mmsi=4_131_104, lat=91, lon=181),
        message(type=4, mmsi=4_131_105, lat=91, lon=121),
        message(type=4, mmsi=4_131_106, lat=38, lon=181),
        message(type=11, mmsi=211_000_001, lat=38, lon=121),
    ]
    path = tmp_path / "stations.csv"
    assert len(listen([(each, 32, 0) for each in sent], "--stations", path).rows) == 5
    rows = list(csv.reader(path.read_text().splitlines()))
    assert rows == [["station", "lat", "lon"], ["004131104", "-38.839300", "-121.512800"]]
    assert [station.name for station in read_stations(path)] == ["004131104"]
    assert "already exists" in listen([(sent[0], 32, 0)], "--stations", path).refusal


def test_nmea_output_is_sentences_alone(listen):
    long = (8 << 34 | 4_131_104 << 2).to_bytes(5) + bytes(range(60))
    lines = listen([(long, 32, 0)], "--nmea").out.splitlines()
    assert [line[:15] for line in lines] == ["!AIVDM,2,1,0,A,", "!AIVDM,2,2,0,A,"]
    assert pyais.decode(*lines, error_if_checksum_invalid=True).data == bytes(range(2, 60))
