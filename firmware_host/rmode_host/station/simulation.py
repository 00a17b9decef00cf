"""Virtual boards for a whole site, each an `rmode sim board` process."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_gateware.frames import BAUD
from rmode_host.asf import Remote, Site
from rmode_host.asf.site import AnySite, Receiver
from rmode_host.asf.station_settings import MonitorSettings
from rmode_host.echoes import CableRun, write_response
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS, distance_m
from rmode_host.link import StreamOptions, open_stream
from rmode_host.navigation.stations import sight_lines
from rmode_host.service.simulations import port_of, simulation
from rmode_host.station.ends import schedules
from rmode_host.station.paths import fixed_remotes, geometry

MAX_SIMULATED_REMOTES = 8
"""Each board takes about a tenth of a core."""
AIR_M_PER_M = 315e-6
"""The simulated ASF: that of the reference atmosphere of ITU-R P.453."""
_REFERENCE_CN0_DBHZ, _REMOTE_CN0_DBHZ = 90, 75
_CABLE_RUN_S = 4
_TWO_WAY_CN0_DBHZ = 85
_LATE_NS = 20.0
"""Each two-way remote's PPS, on the hub's."""


@contextmanager
def simulated_site(site: AnySite) -> Iterator[AnySite]:
    """The site with virtual boards for its receivers, which run until the block is left."""
    remotes = fixed_remotes(site)
    if len(remotes) > MAX_SIMULATED_REMOTES:
        raise InputError(
            f"--simulate takes up to {MAX_SIMULATED_REMOTES} remotes, not {len(remotes)}"
        )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="rmode-")))
        changes: dict[str, object] = {"monitor": site.monitor and _monitor(site.monitor, stack)}
        if isinstance(site, Site):
            start = _two_way_ends if schedules(site) else _receivers
            reference, *others = start(site, remotes, stack, folder)
            changes |= {"reference": reference, "remote": tuple(others)}
        yield site.model_copy(update=changes)


def _monitor(monitor: MonitorSettings, stack: ExitStack) -> MonitorSettings:
    """Each station sends once a second, on time, and VDES with its default sequence."""
    stations = tuple(each.model_copy(update={"sequence": None}) for each in monitor.station)
    places = [each.station for each in stations]
    apart_m = sight_lines(places, monitor.lat, monitor.lon, monitor.height_m).distance_m
    heard = [
        f"--station={each.name if monitor.waveform == 'vdes' else each.mmsi}={metres:.3f}"
        for each, metres in zip(stations, (1 + AIR_M_PER_M) * apart_m, strict=True)
    ]
    board = stack.enter_context(_process(f"--design={monitor.waveform}", *heard))
    return monitor.model_copy(update={"port": port_of(board), "station": stations})


def _receivers(
    site: Site, remotes: Sequence[Remote], stack: ExitStack, folder: Path
) -> list[Receiver]:
    reference_m = float(distance_m(site.transmitter.position(), site.reference.position()))
    reference_ns = reference_m / METRES_PER_NS + site.reference.equipment_delay_ns
    signals: list[tuple[Receiver, float, int]] = [
        (site.reference, reference_ns, _REFERENCE_CN0_DBHZ)
    ]
    for remote in remotes:
        offset_ns, path_m = geometry(site, remote)
        delay_ns = reference_ns + offset_ns + AIR_M_PER_M * path_m / METRES_PER_NS
        signals.append((remote, delay_ns, _REMOTE_CN0_DBHZ))
    boards = [stack.enter_context(_board(seed, *signal)) for seed, signal in enumerate(signals)]
    return [
        _virtual(receiver, port_of(board), folder / f"{rank}.json")
        for rank, ((receiver, *_), board) in enumerate(zip(signals, boards, strict=True))
    ]


def _two_way_ends(
    site: Site, remotes: Sequence[Remote], stack: ExitStack, folder: Path
) -> list[Receiver]:
    """A remote with no transmitter is an end that is never given a turn."""
    receivers: list[Receiver] = [
        each.model_copy(update={"if_hz": None}) for each in (site.reference, *remotes)
    ]
    for rank, receiver in enumerate(receivers):
        if receiver.response:
            with _board(rank, receiver, 0, _REFERENCE_CN0_DBHZ) as cable:
                receivers[rank] = _virtual(receiver, port_of(cable), folder / f"{rank}.json")
    places = np.array([site.reference.position(), *(each.position() for each in remotes)])
    senders = [site.transmitter, *(each.transmitter or each for each in remotes)]
    apart_m = distance_m(places[:, np.newaxis], np.array([each.position() for each in senders]))
    late_ns = np.array([0, *(_LATE_NS * bool(each.transmitter) for each in remotes)])
    own_ns = np.array([each.equipment_delay_ns for each in receivers]) - late_ns
    delays_ns = (1 + AIR_M_PER_M) * apart_m / METRES_PER_NS + late_ns + own_ns[:, np.newaxis]
    ends = [f"--end={','.join(map(str, row))}" for row in delays_ns.tolist()]
    board = stack.enter_context(_process("--design=two-way", f"--cn0={_TWO_WAY_CN0_DBHZ}", *ends))
    return [
        each.model_copy(update={"port": port_of(board), "cable_delay_ns": None})
        for each in receivers
    ]


def _virtual(receiver: Receiver, port: str, response: Path) -> Receiver:
    """A virtual board's PPS comes through no cable, and it has a response of its own."""
    receiver = receiver.model_copy(update={"port": port, "cable_delay_ns": None})
    if receiver.response is None:
        return receiver
    run, options = CableRun(), StreamOptions(baud=BAUD, seconds=_CABLE_RUN_S, channels=True)
    with open_stream(port, lambda message: None, options) as board:
        for reading in board.readings():
            run.add(reading)
    write_response(response, run.response())
    return receiver.model_copy(update={"response": str(response)})


def _board(
    seed: int, receiver: Receiver, delay_ns: float, cn0_dbhz: int
) -> AbstractContextManager[subprocess.Popen[str]]:
    tuning = [f"--if-hz={receiver.if_hz}"] if receiver.if_hz else []
    return _process(f"--seed={seed}", f"--delay-ns={delay_ns}", f"--cn0={cn0_dbhz}", *tuning)


def _process(*options: str) -> AbstractContextManager[subprocess.Popen[str]]:
    return simulation("board", "--engine=model", *options)
