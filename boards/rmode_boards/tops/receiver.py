"""The BPSK receiver's top level."""

from amaranth.hdl import Value

from rmode_boards.boards import Board
from rmode_boards.options import ReceiverOptions
from rmode_boards.tops.adc import AdcTop
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import ReceiverState, if_word_of
from rmode_gateware.stations import ReceiverStation, SelfTestStation, Station


class ReceiverTop(AdcTop):
    name = "receiver"

    def __init__(self, board: Board, options: ReceiverOptions, design_hash: int) -> None:
        settings = ReceiverSettings(if_word_of(options.if_hz), options.discriminator)
        super().__init__(board, options, design_hash, ReceiverStation, settings)

    def leds(self) -> list[Value]:
        return receiver_leds(self.station)


def receiver_leds(station: Station | SelfTestStation) -> list[Value]:
    found, tracking = station.state > ReceiverState.SEARCH, station.state == ReceiverState.TRACK
    return [found, tracking, station.valid, station.overloaded]
