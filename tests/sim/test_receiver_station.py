"""The whole receiver station at the true rates, through its pins."""

import numpy as np
import pytest

from rmode_gateware.frames import SetDiscriminator, SetIf, encode
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_host.link import Deframer
from rmode_sim.channel import Channel, Echo, Tone
from rmode_sim.engine import Engine
from rmode_sim.stations.receiver import measurements, receiver_station, serial_bytes

NS_PER_M = 1e9 / 299_792_458


def sent_by(engine, blocks, commands=b""):
    station = receiver_station(engine)
    station.command(commands)
    return b"".join(serial_bytes(station, blocks))


def test_the_gateware_follows_a_ship_and_sends_the_models_bytes():
    channel = Channel(123_456.7, 85, offset_hz=-471, speed_m_s=15, seed=1)
    sent = sent_by(Engine.RTL, channel.blocks(4))
    assert sent == sent_by(Engine.MODEL, channel.blocks(4))

    seconds = list(measurements([sent]))
    assert [each.valid for each in seconds] == [False, False, True, True]
    for each in seconds[2:]:
        # Four times the bound of 0.185 m.
        expected_ns = 123_456.7 + 15 * (each.second + 0.5) * NS_PER_M
        assert each.delay_ns == pytest.approx(expected_ns, abs=0.75 * NS_PER_M)
        assert each.offset_hz == pytest.approx(-471 - 160e6 * 15e-9 * NS_PER_M, abs=0.05)
        assert each.cn0_dbhz == pytest.approx(85, abs=4)


def test_the_engines_agree_through_commands_interference_clipping_and_an_outage():
    channel = Channel(
        -8000.0,
        62,
        if_hz=10.7e6,
        echo=Echo(900, -6),
        tone=Tone(3000, -6),
        outages=((4.2, 4.6),),
        adc_rms=900,
        seed=2,
    )
    commands = encode(SetIf(if_word_of(10.7e6))) + encode(SetDiscriminator(Discriminator.PAPER))
    sent = sent_by(Engine.RTL, channel.blocks(5), commands)
    assert sent == sent_by(Engine.MODEL, channel.blocks(5), commands)

    frames = Deframer().feed(sent)
    assert [frame.settings.discriminator for frame in frames] == [0, 1, 1, 1, 1]
    assert frames[3].report.state == 4
    assert frames[3].report.clipped_samples > 0
    assert not frames[4].report.valid


@pytest.mark.parametrize(
    ("engine", "samples", "frames"),
    [
        (Engine.RTL, 9_999_999, 0),
        (Engine.RTL, 10_030_000, 1),
        (Engine.MODEL, 9_999_999, 0),
        (Engine.MODEL, 10_000_000, 1),
        (Engine.MODEL, 19_999_999, 1),
    ],
)
def test_only_whole_seconds_give_frames(engine, samples, frames):
    blocks = np.array_split(np.zeros(samples, np.int16), 7)
    assert len(list(measurements([sent_by(engine, blocks)]))) == frames
