"""Finds the bursts in an SDR's pipe, in a thread of its own."""

from collections.abc import Callable, Iterable
from pathlib import Path
from threading import Thread

from rmode_host import ais, vdes
from rmode_host.asf.station_settings import sequences_of
from rmode_host.navigation.news import Tell
from rmode_host.recordings.recording import open_recording
from rmode_host.ship.receiver import Burst
from rmode_host.ship.settings import ShipSettings

_STANDARD_INPUT = Path("/dev/stdin")


class SdrThread(Thread):
    """It ends with the pipe, or with `error`."""

    def __init__(
        self, settings: ShipSettings, deliver: Callable[[Burst], None], tell: Tell
    ) -> None:
        super().__init__(name="sdr", daemon=True)
        self._settings, self._deliver, self._tell = settings, deliver, tell
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self._receive()
        except Exception as error:
            self.error = error

    def _receive(self) -> None:
        radio = self._settings.receiver
        # Python aborts if it ends while a thread is reading its own standard input.
        pipe = _STANDARD_INPUT if radio.pipe == "-" and _STANDARD_INPUT.exists() else radio.pipe
        with open_recording(
            pipe or "-",
            radio.sample_format,
            radio.rate_hz,
            warn=self._tell,
            center_hz=radio.center_hz,
        ) as recording:
            bursts: Iterable[Burst] = (
                vdes.receive_recording(recording, sequences_of(self._settings.station))
                if radio.waveform == "vdes"
                else ais.receive_recording(recording)
            )
            for burst in bursts:
                self._deliver(burst)
