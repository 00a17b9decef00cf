"""Signed corrections, from the broadcaster through a mock transponder to the listener."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.broadcast import (
    AivdmReader,
    BinaryBroadcast,
    Broadcaster,
    BroadcastSettings,
    Listener,
    PrivateKey,
    ReplayMarks,
    Source,
    UnknownVersionError,
    decode,
    encode,
)
from rmode_host.broadcast.signature import Signer
from rmode_host.errors import InputError
from rmode_sim.bench.signing.forgeries import outcomes
from rmode_sim.bench.signing.jump import Jump, run_jumps
from tests.host.broadcast.transponder import MMSI, NOW, Transponder, monitor

# RFC 6979, A.2.5.
ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
SECRET = 0xC9AFA9D845BA75166B5C215767B1D6934E50C3DB36E89B127B8A622B120F6721
SAMPLE_R = 0xEFD48B2AACB6A8FD1140DD9CD45E81D69D2C877B56AAF991C34D0EA84EAF3716
SAMPLE_S = 0xF7CB1C942D657C41D436C7A1B6E29F65F3E900DBB9AFF4064DC4AB2F843ACDA8
KEY = PrivateKey(ec.derive_private_key(SECRET, ec.SECP256R1()))


def ship(path=None):
    return Listener([], keys={MMSI: KEY.public}, marks=ReplayMarks(path))


def signed(utc, station=1):
    data = encode([monitor(station, 7.0, utc)])
    return [data, Signer(KEY, 0, 1).sign(data, utc)]


def hear(listener, halves, utc_s, **clocks):
    messages = [BinaryBroadcast(MMSI, 0, 1, half).to_message() for half in halves]
    return [got.correction for each in messages for got in listener.hear(each, utc_s, **clocks)]


def run(seconds, corrections_at, transponder, **settings):
    """Each correction that a ship takes, with the time at which it does."""
    broadcaster, answers = Broadcaster(BroadcastSettings(port="mock", **settings), KEY), b""
    for utc_s in (NOW + tick / 2 for tick in range(2 * seconds)):
        request = broadcaster.step(utc_s, corrections_at(int(utc_s)), answers)
        answers = transponder.exchange(request, utc_s)
    reader, listener = AivdmReader(), ship()
    return [
        (got.utc_s - NOW, got.correction)
        for utc_s, _, lines in transponder.on_air
        for line in lines
        for heard in reader.read(line, utc_s)
        for got in listener.hear(*heard)
    ]


def test_a_signature_is_that_of_rfc_6979_with_the_lower_s():
    assert KEY.sign(b"sample") == SAMPLE_R.to_bytes(32) + (ORDER - SAMPLE_S).to_bytes(32)
    assert KEY.public.verifies(KEY.sign(b"sample"), b"sample")
    assert not KEY.public.verifies(SAMPLE_R.to_bytes(32) + SAMPLE_S.to_bytes(32), b"sample")


def test_the_manual_is_enough_to_check_its_example():
    manual = (Path(__file__).parents[3] / "docs/broadcast.md").read_text()
    manual = manual.partition("## The signature's message")[2]
    reader, lines = AivdmReader(), re.findall(r"^!AIVDM.*", manual, re.M)
    data, signature = (heard.message[7:] for line in lines for heard in reader.read(line))
    assert int.from_bytes(signature[:2]) == 2 << 13 | 32 * NOW % 8192
    pem = re.search(r"-----BEGIN.*KEY-----", manual, re.S)[0]
    r, s = int.from_bytes(signature[2:34]), int.from_bytes(signature[34:])
    serialization.load_pem_public_key(pem.encode()).verify(
        utils.encode_dss_signature(r, s),
        b"rmode corrections\0\0\1" + (32 * NOW).to_bytes(8) + data,
        ec.ECDSA(hashes.SHA256()),
    )
    assert Signer(KEY, 0, 1).sign(data, NOW) == signature


def test_a_listener_that_knows_no_signatures_reads_the_corrections():
    data, signature = signed(NOW)
    with pytest.raises(UnknownVersionError):
        decode(signature, NOW)
    assert hear(Listener([MMSI]), [data, signature], NOW) == [monitor(1, 7.0)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("padding", [b"", b"\0"])
def test_halves_come_in_either_order_and_are_used_once(order, padding):
    halves = [half + padding for half in signed(NOW)[::order]]
    assert hear(ship(), halves * 2, NOW) == [monitor(1, 7.0)]


def test_no_bit_can_be_changed():
    halves = signed(NOW)
    for which, half in enumerate(halves):
        for bit in range(8 * len(half)):
            altered = (int.from_bytes(half) ^ 1 << bit).to_bytes(len(half))
            assert not hear(ship(), [altered, halves[1 - which]], NOW)


def test_zeros_cannot_be_added_to_make_another_record():
    data, signature = signed(NOW)
    assert len(decode(data + bytes(6), NOW)) == 2
    assert not hear(ship(), [data + bytes(6), signature], NOW)


@given(st.lists(st.tuples(st.sampled_from([b"", b"\x3b", b"\x40"]), st.binary(max_size=66))))
def test_noise_between_the_halves_neither_passes_nor_parts_them(noise):
    data, signature = signed(NOW)
    noise = [(start + rest).ljust(66 * (start == b"\x40"), b"\0") for start, rest in noise[:20]]
    assert hear(ship(), [data, *noise, signature], NOW) == [monitor(1, 7.0)]


def test_messages_that_overtake_each_other_are_both_used_but_not_after_a_restart(tmp_path):
    halves = signed(NOW + 2, station=2) + signed(NOW)
    assert len(hear(ship(tmp_path / "marks"), halves, NOW + 3)) == 2
    restarted = ship(tmp_path / "marks")
    assert not hear(restarted, halves, NOW + 3)
    assert restarted.counts == {"replayed": 2}
    assert hear(restarted, signed(NOW + 4), NOW + 4)


def test_a_live_message_shows_that_the_ships_time_is_forged():
    listener, hour_ago = ship(), NOW - 3600
    assert not hear(listener, signed(NOW), hour_ago, monotonic_s=0)
    assert not hear(listener, signed(hour_ago), hour_ago, monotonic_s=1)
    assert hear(listener, signed(NOW + 2), NOW + 2, monotonic_s=2)


def test_a_slip_of_the_senders_clock_does_not_shut_it_out():
    listener = ship()
    assert not hear(listener, signed(NOW + 3600), NOW)
    assert hear(listener, signed(NOW + 1), NOW + 1)


def test_a_fast_clock_on_the_ship_ages_nothing_in_a_month():
    listener, month_s = ship(), 30 * 86_400
    assert hear(listener, signed(NOW), NOW, monotonic_s=0)
    assert hear(listener, signed(NOW + month_s), NOW + month_s, monotonic_s=month_s * 1.0002)


def test_marks_that_cannot_be_written_stop_no_correction(tmp_path):
    listener = Listener([], keys={MMSI: KEY.public}, marks=(marks := ReplayMarks(tmp_path / "m")))
    (tmp_path / "m").unlink()
    (tmp_path / "m").mkdir()
    assert len(hear(listener, signed(NOW) * 2, NOW)) == 1
    assert "a replay could pass after a restart" in marks.fault
    (tmp_path / "m").rmdir()
    assert hear(listener, signed(NOW + 1), NOW + 1)
    assert marks.fault is None
    assert not hear(ship(tmp_path / "m"), signed(NOW + 1), NOW + 1)


def test_listeners_can_share_a_file_of_marks(tmp_path):
    one, other = ReplayMarks(tmp_path / "m"), ReplayMarks(tmp_path / "m")
    one.advance("a" * 32, 9)
    other.advance("b" * 32, 5)
    other.advance("a" * 32, 3)
    assert ReplayMarks(tmp_path / "m").latest == {"a" * 32: 9, "b" * 32: 5}


def test_two_senders_cannot_share_a_key():
    with pytest.raises(InputError, match="same key"):
        Listener([], keys={1: KEY.public, 2: KEY.public})


@pytest.mark.parametrize(("count", "gap_s"), [(1, 21.5), (5, 21.5), (10, 32)])
def test_regular_messages_are_evenly_spaced(count, gap_s):
    taken = run(140, lambda utc: [monitor(n, 3.0, utc) for n in range(count)], Transponder())
    times_s = [at_s for at_s, each in taken if each.station == count - 1]
    assert {later - earlier for earlier, later in pairwise(times_s)} == {gap_s}


@pytest.mark.parametrize(
    ("budget", "channel", "result"),
    [(20, "any", 3), (20, "both", 3), (10, "a", 3), (60, "b", None)],
)
def test_signatures_count_against_the_budget(budget, channel, result):
    transponder = Transponder(latency_s=3, result=result)

    def restless(utc):
        return [monitor(n, 50.0 * (utc % 7) * (n < 2), utc) for n in range(7)]

    taken = run(200, restless, transponder, slots_per_minute=budget, channel=channel)
    assert {each.station for _, each in taken} == set(range(7))
    for start_s, _, _ in transponder.on_air:
        assert sum(n for at_s, n, _ in transponder.on_air if 0 <= at_s - start_s < 60) <= budget


def test_good_news_leaves_the_last_urgent_slots_for_a_warning():
    def corrections(utc):
        source = Source.DO_NOT_USE if utc >= NOW + 9 else Source.MEASURED
        return [monitor(1, 3.0, utc, sigma_m=1 if utc > NOW + 2 else 30, source=source)]

    taken = [(at_s, each.source) for at_s, each in run(15, corrections, Transponder())]
    assert taken == [(0, Source.MEASURED), (9, Source.DO_NOT_USE)]


def test_a_refused_signature_is_retried_with_its_corrections():
    broadcaster = Broadcaster(BroadcastSettings(port="mock"), KEY)
    broadcaster.step(NOW, [monitor(1, 3.0)])
    broadcaster.step(NOW, [monitor(1, 3.0)], b"$AIABK,,,8,0,3*57\r\n$AIABK,,,8,1,2*57\r\n")
    transponder = Transponder()
    transponder.exchange(broadcaster.step(NOW + 1, [monitor(1, 3.0)]), NOW + 1)
    assert [slots for _, slots, _ in transponder.on_air] == [1, 3]


def test_no_false_message_is_used_of_kinds_that_fool_a_ship_with_no_key():
    sent, used, used_without_key = outcomes(rounds=10, seed=1)
    true, *false, _ = sent
    assert used[true] == 10
    assert [kind for kind in false if used[kind]] == []
    assert [kind for kind in false if not used_without_key[kind]] == ["replayed at once"]


def test_a_ship_learns_of_a_40_m_jump_within_10_s():
    jumps = [Jump(72.1, 2), Jump(160.1, 0)]
    delays_s, slots = run_jumps(jumps, np.random.default_rng(1), with_asf=True)
    assert 4.9 < min(delays_s) <= max(delays_s) < 10
    assert slots <= 20
