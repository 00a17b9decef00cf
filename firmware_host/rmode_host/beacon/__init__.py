"""The host of a ranging beacon. Going on the air needs a licence, and slots assigned to you.

    settings = read_beacon_settings("examples/beacon.toml")
    for reading in run_beacon(settings, print):
        print(reading.frame.report)

That is the whole of `rmode beacon`.
"""

from rmode_host.beacon.service import run_beacon
from rmode_host.beacon.settings import BeaconSettings, read_beacon_settings

__all__ = ["BeaconSettings", "read_beacon_settings", "run_beacon"]
