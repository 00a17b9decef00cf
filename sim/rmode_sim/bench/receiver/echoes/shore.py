"""Made-up boards behind a filter, on a shore with two echoes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path

from rmode_gateware.channel_frames import CHIP_QUANTA, ChannelPrefix
from rmode_gateware.frames import Kind, envelope
from rmode_host.echoes import write_response
from rmode_host.link.channel import CHIP_NS, ChannelFrame
from rmode_sim.bench.receiver.echoes.cases import FILTERS, QuickReceiver
from rmode_sim.bench.receiver.runs import Trial
from rmode_sim.bench.station.boards import Board
from rmode_sim.bench.station.rig import Rig
from rmode_sim.channel import Echo
from rmode_sim.channel.quick import quick_seconds

__all__ = ["EchoingShore"]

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
