"""A station whose every receiver has a response and two echoes."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_host.asf.files.site import read_site
from rmode_host.link import Arrival
from rmode_host.station.core import Station
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.echoes.shore import EchoingShore
from rmode_sim.bench.station.boards import boards_for, site_text
from rmode_sim.bench.station.service import latency

_REMOTES = 50
_START_UTC = 1_767_225_600


def measure(options: BenchOptions) -> Iterator[Figure]:
    shore, seconds = EchoingShore(options.seed), max(10, options.seconds * 3 // 10)
    with TemporaryDirectory(prefix="rmode-station-") as folder:
        yield _work(Path(folder, "work.toml"), shore, seconds)
        yield from latency(Path(folder), _REMOTES, seconds, shore.surround)


def _work(site_file: Path, shore: EchoingShore, seconds: int) -> Figure:
    """From bytes to corrections, with no ports and no store; other programs do not count."""
    remotes = [f"B{number}" for number in range(_REMOTES)]
    site_file.write_text(site_text(remotes))
    shore.equip(site_file)
    station = Station(read_site(site_file), 0, _START_UTC, lambda message: None)
    boards, spent_ms = boards_for(remotes, _START_UTC, gnss=True), []
    for second in range(seconds):
        sent = {key: shore.send(board, _START_UTC + second) for key, board in boards.items()}
        now_s, began_s = second + 1.01, time.process_time()
        station.tick(now_s, _START_UTC + now_s)
        for key, data in sent.items():
            station.feed(key, Arrival(data, now_s, 0))
        measured = sum(each.age_s == 0 for batch in station.take() for each in batch.corrections)
        spent_ms.append(1000 * (time.process_time() - began_s) if measured == _REMOTES else np.inf)
    case = f"{_REMOTES} remotes with two echoes each, {seconds} s"
    return Figure(
        "processor time for a second, median",
        float(np.median(spent_ms)),
        "ms",
        Target(most=100),
        case,
    )
