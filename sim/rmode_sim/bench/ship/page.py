"""The ship's page in headless Chromium: by day, by night and on a phone."""

import time
from pathlib import Path

import numpy as np
from matplotlib.image import imread, imsave

from rmode_host.ship.coastline import Coastline, read_coastline
from rmode_host.ship.status import ShipStatus
from rmode_host.ship.web import serve_ship
from rmode_sim.bench.station.page import screenshot

_COAST = Path("examples/ship-coast.geojson")
_DARK, _LIGHT = 0, 1
_VIEWS = (1000, 640, _LIGHT, ""), (1000, 640, _DARK, "#close"), (500, 1280, _LIGHT, "")


def save_page(status: ShipStatus, picture: Path) -> None:
    coast, shots = read_coastline(_COAST) if _COAST.exists() else Coastline([], []), []

    def served() -> ShipStatus:
        return status._replace(name="Xinghai", simulated=True, monotonic_s=time.monotonic())

    with serve_ship("127.0.0.1", 0, served, coast) as address:
        for width, height, scheme, zoom in _VIEWS:
            flags = "--virtual-time-budget=1500", f"--blink-settings=preferredColorScheme={scheme}"
            screenshot(address + zoom, picture, width, height, *flags)
            shots.append(imread(picture)[..., :3])
    imsave(picture, np.hstack([np.vstack(shots[:2]), shots[2]]))
