"""A station whose every receiver has a response, and echoes of its own."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from rmode_host.asf.files.site import read_site
from rmode_host.link import Arrival
from rmode_host.station.core import Station
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.echoes.cases import resolvable
from rmode_sim.bench.receiver.echoes.shore import EchoingShore
from rmode_sim.bench.receiver.runs import Trial
from rmode_sim.bench.station.boards import boards_for, site_text
from rmode_sim.bench.station.service import latency

_REMOTES = 50
_START_UTC = 1_767_225_600


def measure(options: BenchOptions) -> Iterator[Figure]:
    shore, seconds = EchoingShore(options.seed, _own_echoes), max(10, options.seconds * 3 // 10)
    with TemporaryDirectory(prefix="rmode-station-") as folder:
        with threadpool_limits(1):  # As in a running station.
            work = _work(Path(folder, "work.toml"), shore, seconds)
        yield work
        yield from latency(Path(folder), _REMOTES, seconds, shore.surround)


def _own_echoes(trial: Trial, rank: int) -> Trial:
    """One or two. A passing ship makes the last of them at every fifth receiver."""
    rng = np.random.default_rng(seed := 1000 * trial.seed + rank)
    *fixed, last = resolvable(rng)
    last = replace(last, speed_m_s=0 if rank % 5 else rng.uniform(-10, 10))
    return replace(trial, seed=seed, echoes=(*fixed, last))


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
    case = f"{_REMOTES} remotes with echoes, {seconds} s"
    return Figure(
        "processor time for a second, median",
        float(np.median(spent_ms)),
        "ms",
        Target(most=100),
        case,
    )
