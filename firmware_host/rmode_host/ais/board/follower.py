"""Ranges a board's bursts as they come, and tells an operator why some have no pseudorange."""

from collections.abc import Callable

from rmode_host.ais.board.ranging import BurstRanger, Doubt, RangedBurst
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.link.live import Item

DOUBT_NEWS: dict[Doubt | None, str] = {
    Doubt.TIMEBASE: "bursts have no pseudorange while the PPS is not aligned to GNSS",
    Doubt.UTC: "bursts have no pseudorange while their second has no sure utc",
    Doubt.SLOT: "a burst far from its slot's start has no pseudorange; if all are, utc is 1 s out",
}


class BurstFollower:
    """A `BurstRanger` for a `BoardStream`'s items, which tells of each kind of doubt once."""

    def __init__(
        self,
        tell: Callable[[str], None],
        method: Method = Method.ML,
        bit_rate: BitRate = BitRate.FIT,
    ) -> None:
        self._ranger, self._tell = BurstRanger(method, bit_rate), tell
        self._untold = dict(DOUBT_NEWS)

    def feed(self, item: Item) -> list[RangedBurst]:
        return self._told(self._ranger.feed(item) if item else self._ranger.idle())

    def flush(self) -> list[RangedBurst]:
        """Give up waiting."""
        return self._told(self._ranger.flush())

    def _told(self, bursts: list[RangedBurst]) -> list[RangedBurst]:
        for burst in bursts:
            if message := self._untold.pop(burst.doubt, None):
                self._tell(message)
        return bursts
