# amaranth: UnusedElaboratable=no
import random

import pytest

from rmode_gateware.oscillators import Fe5680a
from tests.gateware.oscillators.mocks import MockFe5680a, parity
from tests.gateware.oscillators.rig import Rig, exchanges

READ = bytes.fromhex("2d 04 00 29")
SET = bytes.fromhex("2e 09 00 27")
SAVE = bytes.fromhex("2c 09 00 25")


@pytest.mark.parametrize(
    ("word", "frame"), [(-190, "2e 09 00 27 ff ff ff 42 bd"), (1468, "2e 09 00 27 00 00 05 bc b9")]
)
def test_the_frames_are_the_published_ones(word, frame):
    assert list(exchanges(Fe5680a, [word], 64)) == [READ + bytes.fromhex(frame) + READ]


def test_the_mock_counts_a_save():
    unit = MockFe5680a()
    unit.feed(bytes.fromhex("ff 2c 09 00 25 ff ff ff 42 bd"))
    assert (unit.eeprom_writes, unit.offset) == (1, -190)


def test_no_word_can_spell_the_header_that_writes_eeprom_even_out_of_step():
    # 2C can only be one of the five bytes that carry the word, and the byte after those is 2D.
    # So 2C 09 00 25 must lie within them, starting at the first or the second.
    rng = random.Random(3)
    spellings = [0x002C0900, 0x2C090025, 0xFF2C0900 - 2**32]
    words = spellings + [(top << 16) + rng.getrandbits(16) for top in range(-256, 256)]
    words += [rng.randrange(-(2**31), 2**31) for _ in range(100)]
    for sent in exchanges(Fe5680a, words, 54):
        body = sent[8:13]
        assert sent == READ + SET + body + READ
        assert parity(body) == 0
        assert SAVE[0] not in body[:2]


@pytest.mark.parametrize("place", range(9))
def test_a_reply_with_any_byte_damaged_is_as_good_as_lost(place):
    rig = Rig(Fe5680a, MockFe5680a()).settled()
    rig.cable = lambda reply: bytes(byte ^ 4 * (n == place) for n, byte in enumerate(reply))
    assert rig.seconds([77] * 5) == "11100"


@pytest.mark.parametrize("cut", range(1, 9))
def test_part_of_a_reply_neither_hides_the_next_nor_passes_for_a_reset(cut):
    rig = Rig(Fe5680a, MockFe5680a()).warm()
    rig.cable = lambda reply: reply[:cut] + reply
    assert rig.seconds([3] * 5, byte_times=80).endswith("111")


def test_a_moment_out_of_lock_is_seen_at_the_next_update():
    rig = Rig(Fe5680a, MockFe5680a()).settled()
    for locked in (False, True):
        rig.unit.locked = locked
        rig.wait(1)
    assert not rig.rtl.peek("ready")
    assert rig.seconds([77] * 7) == "0000001"


def test_nothing_is_sent_until_the_lock_has_held_for_five_seconds():
    rig = Rig(Fe5680a, MockFe5680a())
    for locked, seconds in (False, 20), (True, 5), (False, 1), (True, 0):
        rig.unit.locked = locked
        rig.wait(1)
        rig.seconds([77] * seconds)
    rig.seconds([77] * 5)
    assert rig.sent == b""
    rig.seconds([77])
    assert rig.unit.offset == 77


@pytest.mark.parametrize("byte_times", range(0, 50, 3))
def test_a_loss_of_lock_ends_the_exchange_with_the_frame_on_the_line(byte_times):
    rig = Rig(Fe5680a, MockFe5680a()).settled()
    rig.seconds([-190], byte_times)
    rig.unit.locked, before = False, len(rig.sent)
    rig.wait(64)
    rig.seconds([5] * 3)
    assert len(rig.sent) in (0, 4, 13, 17)
    assert len(rig.sent) - before <= 10


def test_the_offset_is_written_only_when_the_word_changes_or_the_unit_has_lost_it():
    rig = Rig(Fe5680a, MockFe5680a()).settled(77)
    assert rig.seconds([77] * 4) == "1111"
    assert rig.sent == READ * 4
    rig.seconds([78, 78, 78, 77, 77])
    assert rig.sent.count(SET) == 2
    rig.unit.mute = True
    rig.seconds([77] * 5)
    assert rig.sent.count(SET) == 2
    rig.unit.mute = False
    rig.unit.reset()
    rig.seconds([77] * 5)
    assert (rig.sent.count(SET), rig.unit.offset) == (3, 77)


@pytest.mark.parametrize(
    ("step", "limit"), [(6.8126e-13, 29_357), (1.7854e-14, 1_120_197), (1e-14, 2_000_000)]
)
def test_the_limit_follows_the_step_and_reaches_the_unit(step, limit):
    assert (Fe5680a(step).step, Fe5680a(step).limit) == (step, limit)
    rig = Rig(Fe5680a, MockFe5680a())
    for word in (limit, -limit):
        assert rig.settled(word).unit.offset == word


@pytest.mark.parametrize("step", [0, -6.8e-13, 6.8e-7, float("nan")])
def test_a_step_that_no_unit_has_is_refused(step):
    with pytest.raises(ValueError, match="step must lie between"):
        Fe5680a(step)
