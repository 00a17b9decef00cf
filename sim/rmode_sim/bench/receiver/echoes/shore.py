"""Made-up boards behind a filter, on a shore with echoes."""

from collections.abc import Callable, Iterator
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

_POOL = 40
_ECHOES = (Echo(12_700, -28), Echo(41_000, -15, 0.2))


class EchoingShore:
    """Gives made-up boards a filter and echoes: their delays are pulled, and channels follow."""

    def __init__(
        self, seed: int = 0, at_rank: Callable[[Trial, int], Trial] = lambda trial, rank: trial
    ) -> None:
        """All hear the same two echoes, unless `at_rank` gives each board a channel of its own."""
        cable = Trial(0, seed, cn0_dbhz=85, if_filter=FILTERS["Butterworth"])
        self._receiver = QuickReceiver(cable)
        self._trial_at = partial(at_rank, replace(cable, echoes=_ECHOES))
        self._frames: dict[int, Iterator[ChannelFrame]] = {}

    def equip(self, site_file: Path) -> None:
        """Give every receiver of a site file the response."""
        write_response(site_file.with_name("response.json"), self._receiver.response)
        key = "equipment_delay_ns"
        text = site_file.read_text("utf-8").replace(key, f'response = "response.json"\n{key}')
        site_file.write_text(text, "utf-8")

    def send(self, board: Board, utc: int) -> bytes:
        frame = next(self._frames_at(board.rank))
        board.error_ns = frame.centre_ns - self._receiver.true_ns
        centre = round(board.delay_ps(utc) / 1000 / CHIP_NS * CHIP_QUANTA)
        prefix = ChannelPrefix(board.count(utc), centre, 0)
        return board.send(utc) + envelope(Kind.CHANNEL, prefix.pack() + frame.words)

    def surround(self, rig: Rig) -> None:
        self.equip(rig.site_file)
        for name, board in rig.boards.items():
            self._frames_at(board.rank)
            rig.instead[name] = partial(lambda board: self.send(board, rig.utc), board)

    def _frames_at(self, rank: int) -> Iterator[ChannelFrame]:
        """Made beforehand, so that the making takes no time from a station that is being timed."""
        if rank not in self._frames:
            seconds = islice(quick_seconds(self._trial_at(rank).channel()), _POOL)
            self._frames[rank] = cycle([channel for _, channel in seconds])
        return self._frames[rank]
