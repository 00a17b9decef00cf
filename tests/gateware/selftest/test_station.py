from dataclasses import replace

import pytest

from rmode_gateware.frames import ReceiverFrame, SelfTestFrame, encode
from rmode_gateware.selftest_plan import (
    DEFAULT_SIGNAL,
    LARGEST,
    SetSignalDelay,
    SetSignalNoise,
    signal_delay_of,
)
from rmode_host.link import Deframer
from rmode_sim.engine import Engine
from rmode_sim.stations.selftest import PERIOD, selftest_station

NEW_DELAY = signal_delay_of(30_750.01)
COMMANDS = {
    0: [SetSignalDelay(NEW_DELAY)],
    1: [SetSignalDelay(LARGEST.delay + 1), SetSignalNoise(LARGEST.noise + 1)],
}
"""By the code period in which they are sent. The last two are out of range."""


def frames_of(engine):
    station, sent = selftest_station(engine), b""
    for period in range(3 * 40 + 1):
        station.command(b"".join(map(encode, COMMANDS.get(period, []))))
        sent += station.feed(PERIOD)
    records = Deframer().feed(sent)
    assert not any(isinstance(record, ReceiverFrame) for record in records)
    return [record for record in records if isinstance(record, SelfTestFrame)]


def test_the_gateware_measures_its_own_delay_within_a_tenth_of_a_metre_as_the_model_does():
    frames = frames_of(Engine.RTL)
    changed = replace(DEFAULT_SIGNAL, delay=NEW_DELAY)
    assert [frame.signal for frame in frames] == [DEFAULT_SIGNAL] + [changed] * 2
    delays_ps = [frame.report.delay_ps if frame.report.valid else None for frame in frames]
    assert delays_ps == [None, None, pytest.approx(30_750_010, abs=333)]
    assert frames == frames_of(Engine.MODEL)
