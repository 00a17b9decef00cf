"""Five KiwiSDR recordings from github.com/jmfriedt/kiwisdr_timetransfer, which are not shipped.

The messages expected are those that a separate demodulator found, with valid parity and CRC.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host import geodesy
from rmode_host.cli.output import warn
from rmode_host.geodesy import Floats
from rmode_host.loran import Arrival, Message, open_sources, receive
from rmode_host.loran.receiver import Result
from rmode_host.propagation.loran import LORAN_REFRACTIVE_INDEX
from rmode_sim.bench.figures import BenchOptions, Figure, Target


class Known(NamedTuple):
    file: str
    gri: int
    messages: str


RECORDINGS = {
    "QTR": Known(
        "20250825T063002Z_100000_QTR_iq.wav", 8830, "1e2464d6920f84 32b132b2474b16 7600fecd70bb82"
    ),
    "Wessex": Known(
        "20251207T162832Z_100000_ANTHORN_iq.wav",
        6731,
        "0360028e5cb826 32ff828f21ea96 0360028fe71d26 32ff8290ac4f96",
    ),
    "G4FUI 17:04": Known(
        "20251207T170403Z_100000_G4FUI_iq.wav",
        6731,
        "0000000002b20d 4bfffff7a01b31 3501004bc01b61 036000600ced26",
    ),
    "G4FUI 18:20": Known(
        "20251207T182038Z_100000_G4FUI_iq.wav",
        6731,
        "036001d9a7cfa6 32ff91da6d0216 036001db3234a6 32ff91dbf76716",
    ),
    "G7UAK": Known(
        "20251207T183506Z_100000_G7UAK_iq.wav",
        6731,
        "03600324e2a2a6 fe0a5898a3e254 20bacef163a254 4700fed1b0ddc1",
    ),
}
_ANTHORN, _WESSEX, _G4FUI = (54.9113585, -3.2876392), (50.808848, -2.477226), (54.67, -2.73)
_AT_G4FUI = ("G4FUI 17:04", "G4FUI 18:20")
_NONE = Target(0, 0)


def measure(options: BenchOptions) -> Iterator[Figure]:
    folder = options.loran_recordings
    if folder is None:
        warn("loran_recordings is left out: it needs --loran-recordings")
        return
    arrivals = {}
    for case, known in RECORDINGS.items():
        results = list(receive(open_sources([folder / known.file])))
        arrivals[case] = [each for each in results if isinstance(each, Arrival)]
        yield from _identity(case, known, results)
    ranges = sum(each.delay_ns is not None for each in arrivals["G7UAK"])
    yield _figure("pseudoranges with no GPS fix", ranges, "", _NONE, "G7UAK")

    for case in _AT_G4FUI:
        envelopes_ns = _of_y(arrivals[case], "envelope_ns")
        carriers_ns = _of_y(arrivals[case], "carrier_ns")
        scatter_ns, sigma_ns = envelopes_ns.std(ddof=1), _of_y(arrivals[case], "sigma_ns").mean()
        yield _figure("scatter by envelope", scatter_ns / 1e3, "µs", Target(most=0.3), case)
        yield _figure("scatter by carrier", carriers_ns.std(ddof=1), "ns", Target(most=30), case)
        yield _figure("scatter against sigma", scatter_ns / sigma_ns, "x", None, case)
    first_us, second_us = (_of_y(arrivals[case], "delay_ns").mean() / 1e3 for case in _AT_G4FUI)
    yield _figure("one file less the other", second_us - first_us, "µs", Target(-1, 1), "G4FUI")

    wessex = arrivals["Wessex"]
    further_m = geodesy.geodesic(*_ANTHORN, *_WESSEX)[0] - geodesy.geodesic(*_ANTHORN, *_G4FUI)[0]
    later_us = _of_y(wessex, "delay_ns").mean() / 1e3 - (first_us + second_us) / 2
    later_us -= further_m * LORAN_REFRACTIVE_INDEX / SPEED_OF_LIGHT_M_S * 1e6
    yield _figure("beyond the geodesic", later_us, "µs", Target(-20, 20), "Wessex less G4FUI")
    case = f"Wessex, {_of_y(wessex, 'sky_db').mean():+.1f} dB"
    yield _figure(
        "sky wave's delay", _of_y(wessex, "sky_delay_us").mean(), "µs", Target(80, 130), case
    )
    chayka = {each.station for each in wessex} & {f"8000{letter}" for letter in "MWXYZ"}
    yield _figure("stations of GRI 8000", len(chayka), "", Target(5, 5), "Wessex")


def _identity(case: str, known: Known, results: list[Result]) -> Iterator[Figure]:
    heard = [
        (each.snr_db, each.station) for each in results if isinstance(each, Arrival) and each.snr_db
    ]
    gri = int(max(heard)[1][:4]) if heard else math.nan
    yield _figure("strongest GRI, unaided", gri, "", Target(known.gri, known.gri), case)
    found = {f"{each.bits:014x}" for each in results if isinstance(each, Message)}
    wrong = found ^ set(known.messages.split())
    yield _figure("messages missed or added", len(wrong), "", _NONE, f"{case}, {len(found)} found")


def _of_y(arrivals: list[Arrival], name: str) -> Floats:
    values = [getattr(each, name) for each in arrivals if each.station == "6731Y"]
    return np.array(values or [None], float)


def _figure(name: str, measured: float, unit: str, target: Target | None, case: str) -> Figure:
    return Figure(f"recorded: {name}", float(measured), unit, target, case, recorded=True)
