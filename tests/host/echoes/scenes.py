"""A receiver's bytes on a channel, from the quick model."""

from dataclasses import replace
from functools import cache
from itertools import islice

from rmode_gateware.channel_frames import ChannelPrefix
from rmode_gateware.frames import Kind, encode, envelope
from rmode_gateware.plan import OFFSET_FRACTION_BITS
from rmode_host.echoes import CableRun
from rmode_host.link import read_byte_log
from rmode_sim.channel import Channel, Echo, IfFilter
from rmode_sim.channel.quick import quick_seconds
from tests.host.samples import receiver_frame

CABLE = Channel(30_000.0, 85, if_filter=IfFilter(poles=5))
SHORE = replace(CABLE, echo=Echo(12_700, -28), seed=1)
NS_PER_M = 1e9 / 299_792_458


def frame_pairs(channel, seconds, **settings):
    """Each second's own frame, and its channel frame."""
    for tracked, seen in islice(quick_seconds(channel), seconds):
        frame = receiver_frame(seen.second, round(1000 * tracked.delay_ns), **settings)
        jitter = round(10**9 * 5.05 / 10 ** (tracked.cn0_dbhz / 20))
        offset = round(channel.offset_hz * 40 / 10e6 * 2**OFFSET_FRACTION_BITS)
        report = replace(frame.report, amplitude_jitter=jitter, carrier_offset=offset)
        frame = replace(frame, report=report)
        prefix = ChannelPrefix(seen.second, round(seen.centre_ns * 4.08), 0)
        yield encode(frame), envelope(Kind.CHANNEL, prefix.pack() + seen.words)


def sent(channel, seconds, **settings):
    return b"".join(map(b"".join, frame_pairs(channel, seconds, **settings)))


def readings(data):
    return list(read_byte_log([data], channels=True))


@cache
def cable_run(cable=CABLE):
    """The response, and the delay that was tracked."""
    run, heard = CableRun(), readings(sent(replace(cable, seed=99), 20))
    for reading in heard:
        run.add(reading)
    return run.response(), heard[0].measurement.delay_ns
