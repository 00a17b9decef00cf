"""Keeps a beacon on the air from its serial port."""

from collections.abc import Callable, Generator
from contextlib import closing

from rmode_gateware.beacon_frames import Switch
from rmode_gateware.frames import BeaconFrame, SetTransmitter, encode
from rmode_host.beacon.dispatcher import Dispatcher
from rmode_host.beacon.settings import BeaconSettings
from rmode_host.errors import InputError
from rmode_host.link import LiveReader, Port, Reading, UtcSource, clock_state
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.live import listen
from rmode_host.link.news import BoardNews

_STOPS: dict[int, str] = {
    Switch.HOST_SILENT: "the board heard no command for 3 s, and switched off",
    Switch.COMMAND_LOST: "a command was lost, and the board switched off; check the serial line",
}


def run_beacon(
    settings: BeaconSettings,
    warn: Callable[[str], None],
    *,
    computer_time: bool = False,
    timeout_s: float | None = None,
) -> Generator[Reading, None, None]:
    """Gives each second's reading. The beacon runs while they are taken, and `close` ends it.

    Slots follow the GNSS time that the board forwards. With `computer_time`, the computer's clock
    names the seconds while there is none.
    """
    if settings.port is None:
        raise InputError("the beacon has no port: give one in its settings, or with --port")
    trusted = {UtcSource.GNSS, *[UtcSource.COMPUTER] * computer_time}

    def tell(message: str) -> None:
        warn(f"{settings.port}: {message}")

    dispatcher, news, told = Dispatcher(settings), BoardNews(tell), ""
    with closing(Port(settings.port, settings.baud, warn)) as port:
        is_beacon = False
        try:
            for reading in listen(port, LiveReader(tell), timeout_s, tell):
                if not isinstance(reading, Reading):
                    continue
                frame, label = reading.frame, reading.label
                is_beacon = isinstance(frame, BeaconFrame)
                if not isinstance(frame, BeaconFrame):
                    kind = STATION_KINDS[type(frame)]
                    raise InputError(f"{port.name}: this board is {kind}, and not a beacon")
                label = label if label and label.source in trusted else None
                port.write(b"".join(map(encode, dispatcher.commands(frame, label))))
                news.feed(reading)
                if (trouble := _trouble(frame, has_time=label is not None)) not in ("", told):
                    tell(trouble)
                told = trouble
                yield reading
        finally:
            if is_beacon:
                port.write(encode(SetTransmitter(0)))


def _trouble(frame: BeaconFrame, *, has_time: bool) -> str:
    state = clock_state(frame.status)
    if not (state and state.disciplined):
        return "silent until the clock is disciplined"
    if not has_time:
        return "silent until GNSS gives the time; with no wire to gnss_rx, see --computer-time"
    if frame.report.dropped:
        return "the board has dropped bursts that it could not send on time"
    return _STOPS.get(frame.report.switch, "")
