"""A station and its store, with no ports, on a clock that runs as fast as the computer can."""

import tomllib
from collections.abc import Mapping, Sequence

from rmode_host.asf import Site
from rmode_host.link import Arrival
from rmode_host.station import LiveCorrection, Store
from rmode_host.station.core import Station
from rmode_host.station.publisher import Publisher
from rmode_host.station.recorder import Recorder
from rmode_sim.bench.station.boards import boards_for, is_wrong, site_text

START_UTC = 1_773_792_000  # 2026-03-18T00:00:00Z
_LINK_S, _FAR_LINK_S = 0.03, 0.1


class Scene:
    """`tables` are added to the site file. Set `computer_error_s` to step the computer's clock."""

    def __init__(
        self,
        store: Store,
        remotes: Sequence[str] = ("B",),
        *,
        gnss: bool = False,
        tables: str = "",
        seed: int = 0,
    ) -> None:
        self.site = Site.model_validate(tomllib.loads(site_text(remotes) + tables))
        self.utc = START_UTC
        """The true second that is to be played next."""
        self.computer_error_s = 0.0
        self.boards = boards_for(remotes, self.utc, gnss=gnss, seed=seed)
        self.station = Station(self.site, 0.0, self.utc, lambda message: None)
        self.publisher = Publisher(Recorder(store, self.site), self._note)
        self.published: list[LiveCorrection] = []
        self.wrong = 0
        """How many that were published were more than five sigmas from the truth."""

    @property
    def monotonic_s(self) -> float:
        """When the reference's frame about the second before `utc` comes."""
        return self.utc - START_UTC + _LINK_S

    def play(
        self, seconds: int = 1, instead: Mapping[str, bytes] | None = None
    ) -> list[LiveCorrection]:
        """What is published meanwhile. `instead` replaces what some boards send in each second."""
        before = len(self.published)
        for _ in range(seconds):
            sent = {name: board.send(self.utc) for name, board in self.boards.items()}
            self.advance()
            for name, data in (sent | dict(instead or {})).items():
                if data:
                    further_s = _FAR_LINK_S - _LINK_S if name else 0
                    self.station.feed(name, Arrival(data, self.monotonic_s + further_s, 0))
                    watch = self.station.receivers[name]
                    self.boards[name].command(watch.commands)
                    watch.commands = b""
            self.station.settle(self.monotonic_s)
            self.commit()
        return self.published[before:]

    def advance(self) -> None:
        self.utc += 1
        self.station.tick(self.monotonic_s, self.utc + _LINK_S + self.computer_error_s)

    def commit(self) -> None:
        self.publisher.commit(self.station.take(), self.utc)

    def _note(self, corrections: Sequence[LiveCorrection]) -> None:
        self.published += corrections
        self.wrong += sum(is_wrong(each, self.utc) for each in corrections)
