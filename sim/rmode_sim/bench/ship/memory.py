"""The memory of `rmode ship --replay` over thirty days, of which a minute in each hour is heard."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

import numpy as np

from rmode_host.ship.record import Recorder
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.scene import BAY, events
from rmode_sim.bench.usage import RMODE, Usage, usage_of
from rmode_sim.ship.world import World

_HOUR_S = 3600


def _replayed(days: int, heard_s: int, seed: int) -> Usage:
    rng = np.random.default_rng(seed)
    world = World(BAY, rng)
    with TemporaryDirectory() as folder:
        ship_file = Path(folder, "ship.toml")
        for each in BAY.station:
            with ship_file.open("a") as file:
                print(f"[[station]]\nname = {json.dumps(each.name)}", file=file)
                print(f"lat = {each.lat}\nlon = {each.lon}", file=file)
        recorder = Recorder(ship_file.with_suffix(".sqlite"), BAY, Event())
        for start_s in range(0, 24 * days * _HOUR_S, _HOUR_S):
            for event in events(world, range(start_s, start_s + heard_s), rng, round_s=10):
                recorder.add(event)
            recorder.write()
        recorder.close()
        return usage_of([*RMODE, "ship", ship_file, "--replay", "--format", "csv"])


def measure(options: BenchOptions) -> Iterator[Figure]:
    heard_s = min(3 * options.seconds // 10, _HOUR_S)
    short, month = (_replayed(days, heard_s, options.seed) for days in (3, 30))
    usable = sum(line.endswith(",0") for line in month.lines)
    case = f"30 days, {heard_s} s of each hour: {len(month.lines) - 1} fixes, {usable} usable"
    yield Figure("peak memory", month.peak_mb, "MB", Target(most=250), case)
    yield Figure("against 3 days", month.peak_mb / short.peak_mb, "times", Target(most=1.1), case)
