"""A month of frames through a station into a real store: its memory, and its speed afterwards."""

import json
import math
import resource
import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path

from rmode_gateware.frames import ReceiverFrame
from rmode_host.cli import main
from rmode_host.errors import InputError
from rmode_host.link import Arrival, Deframer, Label, Measurement, Reading, UtcSource
from rmode_host.station import Store
from rmode_host.station.records import Batch
from rmode_host.station.views import history_view, recent_view
from rmode_host.utc import SECONDS_PER_DAY, format_utc
from rmode_host.weather import Weather
from rmode_sim.bench.figures import Figure, Target
from rmode_sim.bench.station.boards import NOISE_NS
from rmode_sim.bench.station.scene import START_UTC, Scene
from rmode_sim.progress import progress

REMOTE = "Fujiazhuang"
SHORT_DAYS, SHORT_STORE = 3, "short.sqlite"
_LONG_DAYS, _LONG_STORE = 30, "long.sqlite"
_HOUR_S, _COMMIT_S = 3600, 600
_OUTAGES = range(40_000, 43_600), range(86_100, 86_220)
"""In each day."""
_AS_QUICK = Target(most=1.25)


def replay(scene: Scene, seconds: int, bytes_hours: float) -> None:
    """Frames enter as bytes for the first `bytes_hours` of each day, and otherwise decoded.

    Decoding is two thirds of the work. Commits are ten minutes apart, not one second.
    """
    station, boards = scene.station, scene.boards
    template = Deframer().feed(boards[REMOTE].frame(scene.utc, 0))[0]
    assert isinstance(template, ReceiverFrame)
    for utc in range(scene.utc, scene.utc + seconds):
        scene.advance()
        now_s, of_day_s = scene.monotonic_s, utc % SECONDS_PER_DAY
        label = Label(utc, UtcSource.COMPUTER)
        for name, board in boards.items():
            if name and (of_day_s in _OUTAGES[0] or of_day_s in _OUTAGES[1]):
                continue
            delay_ps = board.delay_ps(utc)
            raw = board.frame(utc, delay_ps)
            if of_day_s < bytes_hours * _HOUR_S:
                station.feed(name, Arrival(raw, now_s, 0))
            else:
                measurement = Measurement(board.count(utc), "S4", True, delay_ps / 1000, NOISE_NS)
                station.hear(name, [Reading(template, label, measurement, raw=raw)], now_s)
        station.settle(now_s)
        if scene.utc % _COMMIT_S == 0:
            scene.commit()
            air_c = 8 + 4 * math.sin(2 * math.pi * utc / SECONDS_PER_DAY)
            weather = Weather(utc, air_c, 5.2, 6.4, 310, 1018.5, 64)
            scene.publisher.commit([Batch(weather=[weather])], utc)
            scene.published.clear()


def replay_figures(folder: Path, bytes_hours: float) -> Iterator[Figure]:
    """Leaves the stores in `folder`."""
    command = [sys.executable, "-m", __name__, str(folder), str(bytes_hours)]
    child = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if child.returncode:
        raise InputError("the replay failed")
    short_mb, long_mb, wrong, fitted_mb = json.loads(child.stdout)
    case = f"{_LONG_DAYS} days, {bytes_hours:g} h of each as bytes"
    yield Figure("peak memory", long_mb, "MB", Target(most=200), case)
    yield Figure("peak memory with a model fitted", fitted_mb, "MB", Target(most=200), case)
    yield Figure("wrong corrections in the replay", wrong, "", Target(0, 0), case)
    size_mb = (folder / _LONG_STORE).stat().st_size / 1e6 / _LONG_DAYS
    yield Figure("store, for a day of two receivers", size_mb, "MB", None)
    case = f"{_LONG_DAYS} days against {SHORT_DAYS}"
    yield Figure("growth of memory", long_mb / short_mb, "x", Target(most=1.05), case)
    stores = (folder / SHORT_STORE, SHORT_DAYS), (folder / _LONG_STORE, _LONG_DAYS)
    for name, work, repeats in ("the page's charts", _charts, 30), ("a day's export", _export, 3):
        # By turns, so that a busy spell of the computer falls on both.
        times_s = [[_cpu_s(work, *store) for store in stores] for _ in range(repeats)]
        short_s, long_s = map(min, zip(*times_s, strict=True))
        yield Figure(f"time for {name}", long_s / short_s, "x", _AS_QUICK, case)
        yield Figure(f"CPU for {name}", 1000 * long_s, "ms", None, f"{_LONG_DAYS} days")


def _cpu_s(work: Callable[[Path, int], None], store: Path, days: int) -> float:
    started_s = time.process_time()
    work(store, START_UTC + days * SECONDS_PER_DAY)
    return time.process_time() - started_s


def _charts(path: Path, end_utc: int) -> None:
    with Store(path) as store:
        views = (
            recent_view(store, REMOTE, end_utc),
            history_view(store, REMOTE, end_utc, SHORT_DAYS),
        )
    assert all(len(view["points"]) > 400 for view in views)


def _export(path: Path, end_utc: int) -> None:
    span = "--from", format_utc(end_utc - SECONDS_PER_DAY), "--to", format_utc(end_utc)
    main(["export", str(path), *span, "--out", str(out := path.with_suffix(".csv"))])
    assert out.stat().st_size > 50 * SECONDS_PER_DAY
    out.unlink()


def _peak_mb() -> float:
    # The system's own figure would include the parent's peak.
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _main(folder: Path, bytes_hours: float) -> None:
    """In a process of its own, with all that a running station has loaded."""
    for module in ("service", "web"):
        import_module(f"rmode_host.station.{module}")
    peaks_mb = []
    with (
        Store(folder / _LONG_STORE, create=True) as store,
        progress("Replay", _LONG_DAYS, "days") as advance,
    ):
        scene = Scene(store, [REMOTE])
        for day in range(1, _LONG_DAYS + 1):
            replay(scene, SECONDS_PER_DAY, bytes_hours)
            advance(1)
            if day == SHORT_DAYS:
                with closing(sqlite3.connect(store.path)) as connection:
                    connection.execute("VACUUM INTO ?", (str(folder / SHORT_STORE),))
            peaks_mb.append(_peak_mb())
        import_module("rmode_host.station.refit").refit(store, [REMOTE], scene.utc)
        assert store.model(REMOTE)
    print(json.dumps([peaks_mb[SHORT_DAYS - 1], peaks_mb[-1], scene.wrong, _peak_mb()]))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), float(sys.argv[2]))
