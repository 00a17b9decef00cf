"""The host's side of a two-way board's serial line."""

import pytest

from rmode_gateware.frames import Kind, ReceiverFrame, TwoWayFrame, encode
from rmode_gateware.two_way_frames import Place, Schedule, TurnReport
from rmode_host.errors import InputError
from rmode_host.link import Arrival
from rmode_host.link.schedule import apply_schedule
from rmode_sim.golden.link import CommandDecoderModel
from rmode_sim.golden.two_way import TwoWayControlModel
from tests.host.samples import NOON, receiver_frame


def two_way_bytes(second, turns, time_source=0):
    return encode(TwoWayFrame(*vars(receiver_frame(second)).values(), turns, time_source, 0))


class SlowLine:
    """A board that gets each command so many seconds late. Each read gives a second."""

    name = "line"

    def __init__(self, late_s):
        self.board, self._on_the_way = TwoWayControlModel(), [b""] * late_s
        self._decoder = CommandDecoderModel([Kind.SET_SCHEDULE])

    def write(self, data):
        self._on_the_way[-1] += data

    def read(self):
        self._on_the_way.append(b"")
        for command in self._decoder.feed(self._on_the_way.pop(0)):
            self.board.obey(command)
        data = two_way_bytes(self.board.second, *self.board.end_second())
        return Arrival(data, self.board.second, NOON + 7 + self.board.second)


@pytest.mark.parametrize("late_s", [1, 9])
def test_the_schedule_starts_in_step_with_utc_however_slow_the_line(late_s):
    warnings = []
    frame = apply_schedule(SlowLine(late_s), Schedule(3, 4, 2), 60, warnings.append)
    # Noon is a multiple of 12 s, and the board's second 0 was 7 s after it.
    assert frame.turns.place == Place(*divmod((frame.status.second + 7) % 12, 4))
    assert "the computer's clock" in warnings[-1]


def test_a_plain_receiver_is_given_no_schedule():
    line = SlowLine(1)
    line.read = lambda: Arrival(encode(receiver_frame(0)), 0, NOON)
    with pytest.raises(InputError, match="a receiver, and takes no turns"):
        apply_schedule(line, Schedule(2, 5, 0), 60, print)


def test_a_stream_says_whose_turn_it_was_only_while_the_schedule_runs(rmode, save):
    turns = [TurnReport(Schedule(2, 5, 1), Place(1, 3), running, 1, running) for running in (0, 1)]
    log = save("end.bin", b"".join(two_way_bytes(n, each, n) for n, each in enumerate(turns)))
    outcome = rmode("stream", log)
    names = "delay_ns", "turn", "own_turn", "rf_on", "time_source"
    assert [[row[name] for name in names] for row in outcome.rows] == [
        ["30712.850", "", "", "0", "gnss"],
        ["30712.850", "1", "1", "1", "transfer"],
    ]


def test_a_two_way_frame_is_of_a_kind_that_the_first_release_skips():
    """So that it never takes the other end's turn, or the state `transfer`, for a receiver's."""
    sent = two_way_bytes(0, TurnReport(Schedule(2, 5, 1), Place(1, 3), 1, 1, 1))
    assert (sent[2], sent[3]) == (1, 0x0B)
    assert ReceiverFrame.unpack(sent[6:]) == receiver_frame(0)
