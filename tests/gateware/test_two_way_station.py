"""A hub's RTL beside its model, both on the air with a remote, at the true rates."""

import pytest

from rmode_gateware.frames import SetTransmitter, TwoWayFrame, encode
from rmode_gateware.plan import PERIODS_PER_SECOND
from rmode_gateware.two_way_frames import Place, Schedule, SetOffset, SetSchedule, SetTimeSource
from rmode_host.link import Deframer
from rmode_sim.channel import Channel
from rmode_sim.engine import Engine
from rmode_sim.stations.two_way import Air, two_way_end

OWN_NS, FAR_NS = 1200.0, 131_500.0


class Twins:
    """Both engines as one end. They must agree on when it is on the air."""

    def __init__(self):
        self.ends, self.sent = [two_way_end(engine) for engine in Engine], [b"", b""]

    def command(self, received):
        for end in self.ends:
            end.command(received)

    def feed(self, samples):
        self.sent = [
            sent + end.feed(samples) for sent, end in zip(self.sent, self.ends, strict=True)
        ]
        return b""

    @property
    def rf_on(self):
        [agreed] = {end.rf_on for end in self.ends}
        return agreed


class Remote:
    rf_on = False

    def feed(self, samples):
        return b""


@pytest.fixture(scope="module")
def sent():
    """The hub's turns are seconds 2 to 4, and 8 and 9. The remote's are 5 to 7."""
    hub, remote = Twins(), Remote()
    own, far = Channel(OWN_NS, 95, offset_hz=-40.0), Channel(FAR_NS, 85, offset_hz=310.0)
    air = Air([hub, remote], {(0, 0): own, (0, 1): far})
    commands = SetTransmitter(1), SetTimeSource(1), SetOffset(9, 0)
    for period in range(10 * PERIODS_PER_SECOND + 4):
        if period == 65:
            schedule = SetSchedule(Schedule(turns=2, turn_s=3, own=0), 2, Place(0, 0))
            hub.command(b"".join(map(encode, [*commands, schedule])))
        remote.rf_on = 5 * PERIODS_PER_SECOND + 4 <= period < 8 * PERIODS_PER_SECOND
        air.step()
    return hub.sent


def test_the_rtl_and_the_model_send_the_same_bytes(sent):
    assert sent[0] == sent[1]


def test_an_end_that_was_heard_before_costs_one_second_and_not_two(sent):
    frames = [each for each in Deframer().feed(sent[0]) if isinstance(each, TwoWayFrame)]
    assert [frame.turns.rf_on for frame in frames] == [0, 0, 1, 1, 1, 0, 0, 0, 1, 1]
    valid = {n: each.report.delay_ps / 1000 for n, each in enumerate(frames) if each.report.valid}
    assert valid == pytest.approx({4: OWN_NS, 7: FAR_NS, 9: OWN_NS}, abs=2)
