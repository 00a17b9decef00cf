"""An AIS board's frames when they come out of order, break off, or are nonsense."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_gateware.ais_frames import AisCounts, BurstReport, SnapshotPrefix, SnapshotSample
from rmode_gateware.frames import AisFrame, Kind, encode, envelope
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS
from rmode_host.ais import BitRate, Method
from rmode_host.ais.board import Snapshot, time_bursts
from rmode_host.ais.board.snapshots import unpack_snapshot
from rmode_host.link import BurstFrame, Deframer, Prefixed
from rmode_sim.ais import Burst, random_message
from rmode_sim.bench.ais_board.runs import from_baseband
from tests.host.samples import NOON, gnss_bytes, iso, receiver_bytes, rmc, sentence
from tests.sim.command import rmode
from tests.statuses import healthy_status

RANGE_M = 7000
NEW_YEAR = 1_798_761_600  # 2027-01-01T00:00:00Z


def sent_in(slot, offset_hz=-25e3, bits=168):
    """Its MMSI is its slot."""
    message = random_message(np.random.default_rng(slot), bits, mmsi=slot)
    return Burst(message, (256 * slot + 32) / 9600 + RANGE_M / 299_792_458, 86, offset_hz)


@cache
def heard(*bursts):
    """The board's records, but for those of the seconds."""
    records = from_baseband(bursts, np.random.default_rng(0))
    return [record for record in records if not isinstance(record, AisFrame)]


def burst_bytes(second, odd):
    """A burst in the first whole slot of a second whose UTC is even or odd."""
    frame = heard(sent_in(75 + 38 * odd))[0]
    arrival = replace(frame.report.arrival, second=second)
    report = replace(frame.report, arrival=arrival, snapshot_samples=0)
    return envelope(Kind.BURST, frame.message + frame.fcs + report.pack())


def second_bytes(second, dropped_bursts=0, dropped_snapshots=0):
    counts = AisCounts(0, dropped_bursts, dropped_snapshots, 0)
    return encode(AisFrame(healthy_status(second), DEFAULT_AIS_SETTINGS, counts))


@pytest.fixture
def stream(capsys, tmp_path):
    def run(pieces, *options):
        (log := tmp_path / "log.bin").write_bytes(b"".join(pieces))
        return rmode(capsys, "stream", log, *options)

    return run


def test_a_long_burst_comes_out_before_the_short_ones_that_overtook_it():
    bursts = sent_in(80, 25e3, bits=1008), sent_in(81), sent_in(82)
    messages = [burst.message for burst in bursts]
    reported = [each.message for each in heard(*bursts) if isinstance(each, BurstFrame)]
    assert reported == messages[1:] + messages[:1]
    assert [each.message for each in time_bursts(heard(*bursts))] == messages


def test_snapshots_find_their_bursts_however_the_link_interleaves_the_channels():
    records = heard(sent_in(80, 25e3, bits=1008), sent_in(81), sent_in(82))
    # Bursts' frames go first, then channel B's snapshots.
    late = sorted(records, key=lambda r: 2 - r.prefix.channel if isinstance(r, Prefixed) else 0)
    timed = list(time_bursts(late))
    assert [each.snapshot for each in timed] == [Snapshot.USED] * 3
    assert timed == list(time_bursts(records))


def test_a_snapshot_cut_off_by_a_reset_is_not_finished_with_a_later_bursts():
    before, after = heard(sent_in(400)), heard(sent_in(76))
    assert before[0].report.serial == after[0].report.serial
    timed = list(time_bursts(before[:3] + after))
    assert [(each.second, each.snapshot) for each in timed] == [(10, "lost"), (2, "used")]


def test_given_times_end_at_a_reset(stream):
    seconds = 4, 5, 6, 0, 1, 2, 3
    pieces = [burst_bytes(n, n % 2) + second_bytes(n) for n in seconds]
    result = stream(pieces, "--start", iso(NOON))
    assert [int(row["second"]) for row in result.rows] == [*seconds]
    assert [row["doubts"] for row in result.rows] == [""] * 3 + ["utc"] * 4
    assert "reset before second 0" in result.messages


def test_a_leap_second_has_no_pseudorange_and_the_slots_follow_utc_after_it(stream):
    utcs = [*range(NEW_YEAR - 8, NEW_YEAR), None, *range(NEW_YEAR, NEW_YEAR + 4)]
    leap = sentence("GNRMC,235960.00,A,3850.0,N,12130.0,E,0,0,311226,,,A")
    pieces = [
        gnss_bytes(n, (rmc(utc) if utc else leap).encode())
        + burst_bytes(n, odd=(utc or 0) % 2)
        + second_bytes(n)
        for n, utc in enumerate(utcs)
    ]
    for utc, row in zip(utcs, stream(pieces).rows, strict=True):
        if utc is None:
            assert (row["pseudorange_m"], row["doubts"]) == ("", "utc")
        else:
            assert row["utc"] == iso(utc)[:-1] + (".013333333Z" if utc % 2 else ".000000000Z")
            assert float(row["pseudorange_m"]) == pytest.approx(RANGE_M, abs=4 * 21)


def test_drops_are_told_at_most_once_a_minute_through_a_wrap_and_not_for_a_reset(stream):
    pieces = [second_bytes(n, n // 90, (65_500 + 2 * n) % 2**16) for n in range(100)]
    messages = stream([*pieces, second_bytes(0)], "--start", iso(NOON)).messages
    told = [line.split("dropped ")[1] for line in messages.splitlines() if "is full" in line]
    assert told == ["2 snapshots", "120 snapshots", "76 snapshots and 1 burst"]


def test_a_board_of_another_kind_is_refused(stream):
    assert "hears no bursts" in stream([receiver_bytes(0)], "--rows", "bursts").messages
    changed = stream([second_bytes(0), receiver_bytes(0)], "--start", iso(NOON))
    assert changed.status == 2
    assert "is now a receiver" in changed.messages


def exactly(size):
    return st.binary(min_size=size, max_size=size)


@given(st.binary(max_size=160), exactly(BurstReport.size()))
def test_a_bursts_frame_gives_back_its_parts_unless_it_is_too_short(checked, report):
    whole = [BurstFrame(checked[:-2], checked[-2:], BurstReport.unpack(report))]
    records = Deframer().feed(envelope(Kind.BURST, checked + report))
    assert records == (whole if len(checked) >= 7 else [])


@given(st.lists(st.tuples(st.integers(-512, 511), st.integers(-512, 511), st.integers(0, 15))))
def test_a_snapshot_unpacks_as_the_format_states(samples):
    data = b"".join(SnapshotSample(*sample).pack() for sample in samples)
    expected = [complex(i + 0.5, q + 0.5) * 2**exponent for i, q, exponent in samples]
    assert unpack_snapshot(data).tolist() == expected


def assert_sane(timed):
    for arrival in (each.arrival for each in timed if each.arrival):
        assert np.isfinite([arrival.toa_s, arrival.sigma_m, arrival.cn0_dbhz]).all()
        assert arrival.sigma_m > 0


@pytest.mark.filterwarnings("error")
@settings(deadline=None)
@given(
    st.dictionaries(st.integers(1, BurstReport.size() - 1), st.sampled_from([0, 1, 128, 255])),
    st.none() | st.binary(min_size=7, max_size=160),
    st.sampled_from(Method),
    st.sampled_from(BitRate),
)
def test_a_report_of_nonsense_gives_one_burst_and_no_failure(changes, checked, method, bit_rate):
    frame, *pieces = heard(sent_in(76))
    report = bytes(changes.get(n, byte) for n, byte in enumerate(frame.report.pack()))
    spoilt = BurstFrame.unpack((checked or frame.message + frame.fcs) + report)
    timed = list(time_bursts([spoilt, *pieces], method, bit_rate))
    assert len(timed) == 1
    assert_sane(timed)


@settings(deadline=None)
@given(st.lists(st.binary(max_size=30), max_size=3), st.integers(0, 12))
def test_a_snapshot_of_nonsense_is_not_used(pieces, samples):
    frame = heard(sent_in(76))[0]
    records, first = [replace(frame, report=replace(frame.report, snapshot_samples=samples))], 0
    for data in pieces:
        records.append(Prefixed(SnapshotPrefix(0, frame.report.serial, first), data))
        first += len(data) // 3
    (timed,) = time_bursts(records)
    assert timed.method == Method.ZERO_CROSSING
    assert timed.arrival == next(time_bursts([frame], Method.ZERO_CROSSING)).arrival
