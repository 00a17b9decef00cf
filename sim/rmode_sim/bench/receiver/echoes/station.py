"""A station whose every receiver has a response and two echoes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_gateware.channel_frames import CHIP_QUANTA, ChannelPrefix
from rmode_gateware.frames import Kind, envelope
from rmode_host.asf.files.site import read_site
from rmode_host.echoes import write_response
from rmode_host.link import Arrival, ChannelFrame
from rmode_host.link.channel import CHIP_NS
from rmode_host.station.core import Station
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.echoes.cases import FILTERS, QuickReceiver
from rmode_sim.bench.receiver.runs import Trial
from rmode_sim.bench.station.boards import Board, boards_for, site_text
from rmode_sim.bench.station.rig import Rig
from rmode_sim.bench.station.service import latency
from rmode_sim.channel import Echo
from rmode_sim.channel.quick import quick_seconds

__all__ = ["EchoingShore", "measure"]

_REMOTES = 50
_START_UTC = 1_767_225_600
_POOL = 61
_ECHOES = (Echo(12_700, -28), Echo(41_000, -15, 0.2))


class EchoingShore:
    """Gives made-up boards a filter and echoes: their delays are pulled, and channels follow."""

    def __init__(self, seed: int = 0) -> None:
        trial = Trial(0, seed, cn0_dbhz=85, if_filter=FILTERS["Butterworth"])
        receiver = QuickReceiver(trial)
        seconds = quick_seconds(replace(trial, echoes=_ECHOES).channel())
        frames = [channel for _, channel in islice(seconds, _POOL)]
        self._frames: Iterator[ChannelFrame] = cycle(frames)
        self._response = receiver.response
        self.pull_ns = frames[0].centre_ns - receiver.true_ns

    def equip(self, site_file: Path) -> None:
        """Give every receiver of a site file the response."""
        write_response(site_file.with_name("response.json"), self._response)
        key = "equipment_delay_ns"
        text = site_file.read_text("utf-8").replace(key, f'response = "response.json"\n{key}')
        site_file.write_text(text, "utf-8")

    def send(self, board: Board, utc: int) -> bytes:
        board.error_ns = self.pull_ns
        centre = round(board.delay_ps(utc) / 1000 / CHIP_NS * CHIP_QUANTA)
        prefix = ChannelPrefix(board.count(utc), centre, 0)
        return board.send(utc) + envelope(Kind.CHANNEL, prefix.pack() + next(self._frames).words)

    def surround(self, rig: Rig) -> None:
        self.equip(rig.site_file)
        for name, board in rig.boards.items():
            rig.instead[name] = partial(lambda board: self.send(board, rig.utc), board)


def measure(options: BenchOptions) -> Iterator[Figure]:
    shore, seconds = EchoingShore(options.seed), max(10, options.seconds * 3 // 10)
    with TemporaryDirectory(prefix="rmode-station-") as folder:
        yield _work(Path(folder, "work.toml"), shore, seconds)
        yield from latency(Path(folder), _REMOTES, seconds, shore.surround)


def _work(site_file: Path, shore: EchoingShore, seconds: int) -> Figure:
    """From bytes to corrections, with no ports and no store; other programs do not count."""
    remotes = [f"B{number}" for number in range(_REMOTES)]
    site_file.write_text(site_text(remotes))
    shore.equip(site_file)
    station = Station(read_site(site_file), 0, _START_UTC, lambda message: None)
    boards, spent_ms = boards_for(remotes, _START_UTC, gnss=True), []
    for second in range(seconds):
        sent = {key: shore.send(board, _START_UTC + second) for key, board in boards.items()}
        now_s, began_s = second + 1.01, time.process_time()
        station.tick(now_s, _START_UTC + now_s)
        for key, data in sent.items():
            station.feed(key, Arrival(data, now_s, 0))
        measured = sum(each.age_s == 0 for batch in station.take() for each in batch.corrections)
        spent_ms.append(1000 * (time.process_time() - began_s) if measured == _REMOTES else np.inf)
    case = f"{_REMOTES} remotes with two echoes each, {seconds} s"
    return Figure(
        "processor time for a second, median",
        float(np.median(spent_ms)),
        "ms",
        Target(most=100),
        case,
    )
