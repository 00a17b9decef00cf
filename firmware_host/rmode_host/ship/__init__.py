"""The navigation that `rmode ship` keeps going, and its record.

    for fix in replay("ship.sqlite"):
        print(fix.utc_ns, fix.usable, fix.lat, fix.lon, fix.bound_m)

`run_ship` is the whole command. `core.Ship` makes every decision and touches no port or clock.
"""

from rmode_host.ship.record import replay
from rmode_host.ship.service import run_ship
from rmode_host.ship.settings import ShipSettings, read_ship_settings

__all__ = ["ShipSettings", "read_ship_settings", "replay", "run_ship"]
