"""The compiled gateware's frames against the golden model's."""

from collections.abc import Iterator
from itertools import zip_longest

from rmode_gateware.frames import SetDiscriminator, SetIf, encode
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_host.link.deframe import Envelope, EnvelopeSplitter
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.channel import Channel, Echo, Tone
from rmode_sim.engine import Engine
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import receiver_station, serial_bytes

_SECONDS = 6


def measure(options: BenchOptions) -> Iterator[Figure]:
    seed = options.seed
    retune = encode(SetIf(if_word_of(10.7e6))) + encode(SetDiscriminator(Discriminator.PAPER))
    cases = [
        (b"", Channel(30712.85, 85, speed_m_s=15, outages=((3.2, 3.6),), seed=seed)),
        (b"", Channel(-9000, 40, 25e3, offset_hz=-480, seed=seed)),
        (b"", Channel(2e5, 70, echo=Echo(900, -6), tone=Tone(3e3, -3), adc_rms=1100, seed=seed)),
        (retune, Channel(391e3, 60, if_hz=10.7e6, offset_hz=333, seed=seed)),
    ]

    def differing_frames(case: tuple[bytes, Channel], advance: Advance) -> int:
        commands, channel = case
        frames: list[list[Envelope | bytes]] = []
        for engine in Engine:
            station = receiver_station(engine)
            station.command(commands)
            blocks = channel.blocks(_SECONDS)
            sent = serial_bytes(station, reporting(blocks, advance) if not frames else blocks)
            frames.append(EnvelopeSplitter().feed(b"".join(sent)))
        absent = max(0, _SECONDS - max(map(len, frames)))
        return absent + sum(rtl != model for rtl, model in zip_longest(*frames))

    with progress("RTL against the model", _SECONDS * len(cases)) as advance:
        differing = sum(map_on_all_cores(differing_frames, cases, advance))
    yield Figure(
        "frames that differ, RTL against the model",
        differing,
        "frames",
        Target(0, 0),
        f"of {_SECONDS * len(cases)}: motion, outage, 40 dB-Hz, echo, tone, clipping, commands",
    )
