"""The host's commands, obeyed by the station's model."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyais
import pytest

from rmode_gateware.beacon_frames import LoadBits, Modulation, Switch
from rmode_gateware.frames import encode
from rmode_gateware.vdes_plan import default_sequence
from rmode_host.ais import aivdm, deframe
from rmode_host.beacon import read_beacon_settings
from rmode_host.beacon.dispatcher import Dispatcher
from rmode_host.link import Label, UtcSource
from rmode_host.utc import Leap
from rmode_sim.golden.beacon_station import BeaconStationModel
from rmode_sim.stations.ais import records_in

SETTINGS = read_beacon_settings(Path(__file__).parents[3] / "examples" / "beacon.toml")
NEW_YEAR = int(datetime(2027, 1, 1, tzinfo=UTC).timestamp())
SECOND = np.broadcast_to(np.int16(0), 10_000_000)


def run(seconds, label_of, lose=lambda second, command: False, settings=SETTINGS):
    """Each second's report, and the bursts that went out."""
    board, host, reports = BeaconStationModel(), Dispatcher(settings), []
    for second in range(seconds):
        [frame] = records_in([board.feed(SECOND)])
        commands = host.commands(frame, label_of(second))
        board.command(b"".join(encode(each) for each in commands if not lose(second, each)))
        reports.append(frame.report)
    return reports, list(board.sent)


def counting_from(utc):
    return lambda second: Label(utc + second, UtcSource.GNSS)


def slot_of(order, first_utc):
    return ((first_utc + order.second) % 60 + order.half_slot / 75) * 37.5


def ais_in(sent):
    for order, pattern in sent:
        if pattern.modulation == Modulation.AIS:
            levels = 2 * np.array(pattern.bits[31:], np.int8) - 1
            yield order, pyais.decode(*aivdm(deframe(levels).message, "A"))


@pytest.mark.parametrize("before", [7, 8])
def test_each_burst_goes_out_in_its_slot_and_message_4_tells_that_second(before):
    first_utc = NEW_YEAR - before
    reports, sent = run(before + 12, counting_from(first_utc))
    vdes = [each for each in sent if each.pattern.modulation == Modulation.VDES]
    slots = [round(slot_of(each.order, first_utc), 6) for each in vdes]
    assert slots[-13:] == [2223, *(slot + 75 * n for n in range(6) for slot in (10, 48))]
    assert {each.pattern.bits[150:-64] for each in vdes} == {default_sequence("Lingjing")}
    assert sum(report.dropped for report in reports) == 0

    (_, first), (_, text), (order, later) = ais_in(sent)
    assert (text.msg_type, text.dac, text.data) == (8, 0, b"RMODE")
    assert (first.year, first.month, first.day, first.hour, first.second) == (2027, 1, 1, 0, 0)
    assert (later.mmsi, later.second, later.radio & 0x3FFF) == (4130001, 10, 395)
    assert (later.lat, later.lon) == pytest.approx((38.839252, 121.512779), abs=3e-6)
    assert slot_of(order, first_utc) == pytest.approx(395)
    assert order.if_word / 2**32 * 1e7 == pytest.approx(592_500, abs=0.01)


def test_a_lost_command_never_sends_a_stale_time_and_the_beacon_starts_again():
    def lose(second, command):
        return second == 12 and isinstance(command, LoadBits)

    reports, sent = run(27, counting_from(NEW_YEAR - 5), lose)
    assert [report.switch for report in reports[12:15]] == [1, Switch.COMMAND_LOST, 1]
    assert [told.second for _, told in ais_in(sent) if told.msg_type == 4] == [0, 20]


def test_nothing_queued_by_a_wrong_time_is_sent_once_that_is_known():
    def label_of(second):
        return Label(NEW_YEAR + second + (second >= 5), UtcSource.GNSS)

    _, sent = run(11, label_of)
    later = [slot_of(order, NEW_YEAR + 1) for order, _ in sent if order.second > 5]
    assert later == pytest.approx([348, 385, 395, 423])


def test_it_is_off_while_the_time_is_unknown():
    reports, sent = run(9, lambda second: counting_from(NEW_YEAR)(second) if second < 5 else None)
    assert max(order.second for order, _ in sent) == 5
    assert reports[-1].switch == Switch.OFF


def test_a_leap_second_is_silent_and_the_slots_go_on_after_it():
    start = Label(NEW_YEAR - 5, UtcSource.GNSS, leap=Leap(NEW_YEAR, 1))
    reports, sent = run(8, start.later)
    assert [report.bursts for report in reports[3:]] == [1, 1, 0, 3, 1]
    assert [slot_of(order, NEW_YEAR - 6) for order, _ in sent[-4:]] == pytest.approx(
        [10, 20, 30, 48]
    )


def test_message_4_in_every_slot_never_overtakes_the_store():
    every_slot = SETTINGS.burst[1].model_copy(update={"every": 1})
    settings = type(SETTINGS)(**dict(SETTINGS.model_dump(exclude={"burst"}), burst=[every_slot]))
    _, sent = run(8, counting_from(NEW_YEAR), settings=settings)
    numbers = [told.radio & 0x3FFF for _, told in ais_in(sent)]
    assert numbers == list(range(300 - 128, 300))
