"""From switching on with no GNSS to a usable fix, through the bytes and with signed corrections."""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from rmode_host.broadcast import PrivateKey
from rmode_host.ship.simulation import virtual_settings
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.page import save_page
from rmode_sim.bench.ship.scene import BAY, START_UTC, Passage, error_m, is_wrong
from rmode_sim.ship import VirtualVoyage

_SWITCHED_ON_S = range(0, 36, 3)
"""After the shore, so at every phase of its broadcast."""
_LIMIT_S = 60
_PULL_M_S = 2
"""GNSS gives no pulse, and a position that is soon far out."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    key = PrivateKey.generate()
    voyage = VirtualVoyage(BAY, START_UTC, key, pull_m_s=_PULL_M_S, seed=options.seed)
    pieces = list(voyage.pieces(_SWITCHED_ON_S[-1] + _LIMIT_S + 1))
    waits_s, usable = [], []
    with TemporaryDirectory() as folder:
        (key_file := Path(folder, "sender.pub")).write_text(key.public.pem)
        for on_s in _SWITCHED_ON_S:
            passage = Passage(virtual_settings(BAY, key_file), on_s)
            for piece in (each for each in pieces if each[0] >= on_s):
                passage.hear([piece])
                if on_s and passage.fixes and passage.fixes[-1][1].usable:
                    break
            if options.plots and not on_s:
                save_page(passage.ship.status(passage.now_s), options.plots / "ship.png")
            fixes = [(time_s, fix) for time_s, fix in passage.fixes if fix.usable]
            waits_s.append(fixes[0][0] - on_s if fixes else math.inf)
            usable += [fix for _, fix in fixes]
    case = f"the worst of {len(waits_s)} starts"
    yield Figure("to a usable fix", max(waits_s), "s", Target(most=_LIMIT_S), case)
    case = f"{len(usable)} usable fixes"
    wrong = sum(is_wrong(voyage.world, fix) for fix in usable)
    yield Figure("beyond their bound", wrong, "fixes", Target(0, 0), case)
    squares = [error_m(voyage.world, fix) ** 2 for fix in usable] or [math.nan]
    yield Figure("rms error", math.sqrt(sum(squares) / len(squares)), "m", None, case)
