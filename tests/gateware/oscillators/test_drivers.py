# amaranth: UnusedElaboratable=no
"""What both drivers promise. `ready` is written as a digit for each second."""

import random

import pytest

from rmode_gateware.oscillators import Fe5680a, Prs10
from tests.gateware.oscillators.mocks import MockFe5680a, MockPrs10
from tests.gateware.oscillators.rig import Rig


@pytest.fixture(params=[(Prs10, MockPrs10), (Fe5680a, MockFe5680a)], ids=["prs10", "fe5680a"])
def pair(request):
    return request.param


@pytest.fixture
def rig(pair):
    driver, mock = pair
    rig = Rig(driver, mock()).warm()
    yield rig
    assert rig.unit.eeprom_writes == 0


def test_each_word_reaches_the_unit_within_its_second(pair, rig):
    limit, rng = pair[0]().limit, random.Random(1)
    rig.settled()
    edges = [0, 1, -1, 9, 10, -100, 1000, limit, -limit]
    for word in edges + [rng.randint(-limit, limit) for _ in range(50)]:
        assert rig.seconds([word]) == "1"
        assert rig.unit.offset == word


def test_the_default_line_runs_at_9600_baud(pair):
    driver, mock = pair
    rig = Rig(lambda baud: driver(), mock(), baud=9600).settled(-190)
    assert rig.unit.offset == -190


def test_nothing_is_sent_before_the_first_update(rig):
    rig.wait(100)
    assert rig.sent == b""


def test_a_mute_unit_is_not_ready_until_it_answers(rig):
    rig.unit.mute = True
    assert rig.seconds([0] * 6) == "000000"
    rig.unit.mute = False
    assert rig.seconds([5, 6]) == "01"


@pytest.mark.parametrize("lost", [1, 2])
def test_lost_replies_are_ridden_out_time_after_time(rig, lost):
    rig.settled()
    for _ in range(4):
        rig.unit.lost_replies = lost
        assert rig.seconds([1, 2, 3]) == "111"


def test_two_silent_seconds_are_ridden_out_and_three_are_not(rig):
    rig.settled()
    for words, during, after in [([1, 2], "11", "111"), ([3, 4, 5], "111", "011")]:
        rig.unit.mute = True
        assert rig.seconds(words) == during
        rig.unit.mute = False
        assert rig.seconds([7, 8, 9]) == after


def test_an_unlocked_unit_is_not_ready_from_that_second(rig):
    rig.settled().unit.locked = False
    assert rig.seconds([1] * 5) == "00000"
    rig.unit.locked = True
    assert rig.warm().seconds([1] * 3).endswith("1")


def test_a_reset_shows_even_if_the_lock_holds_and_the_unit_is_set_up_again(rig):
    rig.settled(123).unit.reset()
    assert rig.seconds([123] * 3) == "001"
    assert rig.unit.offset == 123


def test_a_power_cut_ends_with_the_word_restored(rig):
    rig.settled(-321)
    rig.unit.mute, rig.unit.locked = True, False
    assert rig.seconds([-321] * 5).endswith("00")
    rig.unit.mute = False
    rig.unit.reset()
    assert rig.seconds([-321] * 5) == "00000"
    rig.unit.locked = True
    assert rig.warm().seconds([-321] * 3).endswith("1")
    assert rig.unit.offset == -321


def test_a_unit_that_answers_but_does_not_obey_is_never_ready(rig):
    rig.unit.ignores_steering = True
    assert rig.seconds([40] * 6) == "000000"


def test_a_unit_that_stops_obeying_falls_after_three_seconds(rig):
    rig.settled(40).unit.ignores_steering = True
    assert rig.seconds([-40] * 5) == "11100"


def test_our_own_bytes_echoed_are_no_answer(rig):
    rig.unit.feed = bytes
    assert rig.seconds([0, 0, 0, 1, 1, 1]) == "000000"


def test_noise_never_makes_a_unit_ready_nor_leaves_the_driver_stuck(rig):
    rng = random.Random(2)
    rig.cable = lambda _: rng.randbytes(rng.randrange(2))
    assert rig.seconds([0] * 100) == "0" * 100
    rig.cable = bytes
    assert rig.seconds([8] * 6).endswith("1")
    assert rig.unit.offset == 8


def test_updates_that_come_too_fast_tear_no_command(rig):
    rig.settled()
    offsets = set()
    for word in [1111, -2000] * 40:
        rig.seconds([word], byte_times=3)
        offsets.add(rig.unit.offset)
    assert offsets - {77} <= {1111, -2000}
    assert len(offsets) > 1
