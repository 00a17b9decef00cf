"""Simulated samples handed straight to the receiver, and the chains of paper 5's stations."""

from collections.abc import Iterator, Sequence

import numpy as np

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host import geodesy
from rmode_host.loran import Piece, Source
from rmode_host.navigation import Place, Station
from rmode_host.propagation import predict_loran
from rmode_sim.loran.air import Air, Transmitter

STATIONS = (
    Station("7430M", 37.0644, 122.3228),
    Station("7430Y", 42.7199, 129.1075),
    Station("7430X", 31.0689, 118.8860),
    Station("8390X", 23.7239, 116.8958),
)
"""Yan, Li, Guo and Hua's M, X, Y and Z (Sensors 20, 2020), by their names on the air."""
_EMISSION_DELAYS_S = (0, 30852.32e-6, 13459.70e-6, 13795.52e-6)


def heard_at(place: Place, snr_db: float, delays_s: Sequence[float] = ()) -> list[Transmitter]:
    """`STATIONS`, all equally strong. The delays are those of sea paths unless given."""
    if not len(delays_s):
        lats, lons = [each.lat for each in STATIONS], [each.lon for each in STATIONS]
        distances_m, _ = geodesy.geodesic(*place, lats, lons)
        delays_s = list((distances_m + predict_loran(distances_m).excess_m) / SPEED_OF_LIGHT_M_S)
    return [
        Transmitter(int(station.name[:4]), delay_s, snr_db, emitted_s)
        for station, delay_s, emitted_s in zip(STATIONS, delays_s, _EMISSION_DELAYS_S, strict=True)
    ]


def source_of(air: Air, seconds: int, rng: np.random.Generator) -> Source:
    """Dated by its first sample and its nominal rate."""

    def pieces() -> Iterator[Piece]:
        for count, samples in enumerate(air.seconds(seconds, rng)):
            gps_ns = air.start_gps_ns + round(count * len(samples) / air.rate_hz * 1e9)
            yield Piece(samples.view(np.float32).reshape(-1, 2), gps_ns, trusted=True)

    return Source(pieces(), air.rate_hz)
