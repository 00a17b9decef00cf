"""A ship's settings on a virtual sea, which is an `rmode sim ship` process."""

import json
from bisect import bisect
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import IO

import numpy as np

from rmode_host import geodesy
from rmode_host.errors import InputError
from rmode_host.files.growing import is_stream
from rmode_host.navigation import NS_PER_S, Fix
from rmode_host.navigation.news import Tell
from rmode_host.service.simulations import port_of, simulation
from rmode_host.ship.outputs import is_local
from rmode_host.ship.settings import Gnss, Listening, Radio, Sender, ShipSettings

SIMULATED_SENDER = 4_131_234
_SECONDS_KEPT = 900


def virtual_settings(settings: ShipSettings, key: Path | None = None) -> ShipSettings:
    """With an AIS board, one sender, and an MMSI and a number for every station."""
    taken = {each.mmsi for each in settings.station}
    spare = (mmsi for mmsi in count(SIMULATED_SENDER + 1) if mmsi not in taken)
    stations = tuple(
        each.model_copy(update={"mmsi": each.mmsi or next(spare), "number": number})
        for number, each in enumerate(settings.station)
    )
    return settings.model_copy(
        update={
            "station": stations,
            "sender": (Sender(mmsi=SIMULATED_SENDER, key=str(key) if key else None),),
            "receiver": Radio(),
            "corrections": Listening(),
            "gnss": Gnss(bound_m=settings.gnss.bound_m),
        }
    )


class TrueTrack:
    """Where the simulation says that the ship is: a row a second of UTC, latitude and longitude."""

    def __init__(self) -> None:
        self._rows: deque[tuple[int, float, float]] = deque(maxlen=_SECONDS_KEPT)

    def follow(self, lines: IO[str]) -> None:
        with suppress(ValueError):  # The simulation has ended.
            for line in lines:
                utc, lat, lon = json.loads(line)
                self._rows.append((utc * NS_PER_S, lat, lon))

    def error_m(self, fix: Fix) -> tuple[float, float] | None:
        """East and north."""
        rows = self._rows.copy()
        after = bisect(rows, fix.utc_ns, key=lambda row: row[0])
        if fix.lat is None or fix.lon is None or not 0 < after < len(rows):
            return None
        (start_ns, *start), (_, *end) = rows[after - 1], rows[after]
        share = (fix.utc_ns - start_ns) / NS_PER_S
        up = geodesy.unit((1 - share) * geodesy.vertical(*start) + share * geodesy.vertical(*end))
        ends = geodesy.surface_point(np.array([up, geodesy.vertical(fix.lat, fix.lon)]), 0.0)
        east_m, north_m = np.array(geodesy.local_axes(up)) @ (ends[1] - ends[0])
        return float(east_m), float(north_m)


@contextmanager
def simulated_ship(
    ship_file: str, settings: ShipSettings, tell: Tell, *, gnss: bool, pull_m_s: float = 0.0
) -> Iterator[tuple[ShipSettings, TrueTrack]]:
    """The settings for it, until the block is left. No position leaves this computer as NMEA."""
    if ship_file == "-" or is_stream(ship_file):
        raise InputError("--simulate reads the ship's file twice, so it cannot be a pipe")
    for target in settings.nmea.targets:
        if not is_local(target):
            tell(f"simulated positions are not sent to {target}, unless --nmea names it")
    nmea = settings.nmea.model_copy(update={"targets": (*filter(is_local, settings.nmea.targets),)})
    with TemporaryDirectory(prefix="rmode-") as folder:
        key, truth = Path(folder, "sender.pub"), TrueTrack()
        options = [f"--key-out={key}", f"--pull-gnss-m-s={pull_m_s}", *["--no-gnss"] * (not gnss)]
        with simulation("ship", *options, "--", ship_file) as sea:
            changes = {"receiver": Radio(port=port_of(sea)), "nmea": nmea}
            Thread(target=truth.follow, args=(sea.stdout,), daemon=True).start()
            yield virtual_settings(settings, key).model_copy(update=changes), truth
