"""From two receivers' delays to the additional secondary factor (ASF) of the path.

Everything here takes and returns values; `rmode_host.asf.files` reads them from disk. A `utc` is a
whole second of Unix time, and what it labels is the value half a second later.

    reference = DelaySeries([Delay(utc, 1234.5, sigma_ns=0.6)])
    remote = DelaySeries([Delay(utc, 32_400.0, sigma_ns=0.9)])
    for correction in correct(site, reference, {"Fujiazhuang": remote}):
        print(correction.asf_m, correction.sigma_m)
"""

from rmode_host.asf.calibration import Calibration, calibrate
from rmode_host.asf.correction import Correction, correct
from rmode_host.asf.delays import CODE_PERIOD_NS, Delay, DelaySeries, Retraction
from rmode_host.asf.site import Antenna, Reference, Remote, Site
from rmode_host.asf.track import Track

__all__ = [
    "CODE_PERIOD_NS",
    "Antenna",
    "Calibration",
    "Correction",
    "Delay",
    "DelaySeries",
    "Reference",
    "Remote",
    "Retraction",
    "Site",
    "Track",
    "calibrate",
    "correct",
]
