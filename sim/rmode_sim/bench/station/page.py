"""The station's page in headless Chromium."""

import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from rmode_host.asf.files.site import read_site
from rmode_host.errors import InputError
from rmode_host.station import REFERENCE, Store
from rmode_host.station.service import Service
from rmode_host.station.web import serve_web
from rmode_sim.bench.receiver.echoes.shore import EchoingShore
from rmode_sim.bench.station.replay import REMOTE
from rmode_sim.bench.station.rig import Rig, Socket, wait_until

_SETTLING_S = 12


def chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


def chromium_flags(profile: str | Path) -> list[str]:
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    # Chromium refuses to start as root with its sandbox.
    return [*flags, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]


def screenshot(address: str, picture: Path, width: int, height: int, *flags: str) -> None:
    if not (browser := chromium()):
        raise InputError("a picture of a page needs Chromium")
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        view = [f"--window-size={width},{height}", "--hide-scrollbars", *flags]
        command = [browser, *chromium_flags(profile), *view, f"--screenshot={picture}", address]
        subprocess.run(command, capture_output=True, check=False)


def _ignore(_: object) -> None:
    pass


def save_page(folder: Path, store_file: Path, picture: Path) -> None:
    """A station goes on from the end of a replayed store, with one remote silent."""
    with Store(store_file, create=True) as store:
        ahead_s = (store.span() or (0, 0))[1] + 1 - int(time.time())

        def clock() -> float:
            return time.time() + ahead_s

        lines = {name: Socket() for name in (REFERENCE, REMOTE, "Heishijiao", "Laopian Island")}
        rig = Rig(folder, lines, clock=clock, tables="[station]\nrefit = false\n")
        EchoingShore().surround(rig)
        rig.instead["Laopian Island"] = bytes
        with rig:
            site = read_site(rig.site_file)
            service = Service(site, store, _ignore, _ignore, simulated=True, wall_clock=clock)
            due_utc = rig.utc + _SETTLING_S

            def photograph(address: str) -> None:
                wait_until(lambda: rig.utc > due_utc)
                screenshot(address, picture, 1320, 1340, "--virtual-time-budget=900")

            with (
                serve_web("127.0.0.1", 0, lambda: service.status, store_file) as address,
                ThreadPoolExecutor() as pool,
            ):
                taken = pool.submit(photograph, address)
                service.run(taken.done)
                taken.result()
