"""The first path's delay, with echoes and tones taken out. docs/echoes.md has the method.

    finder = PathFinder(read_response("cable.json"))
    for reading in map(finder.check, read_byte_log(chunks, channels=True)):
        print(reading.measurement.delay_ns, reading.measurement.paths)

`CableRun` makes a `Response`, and `delay_profile` gives the channel's level against delay.
"""

from rmode_host.echoes.first_path import PathFinder
from rmode_host.echoes.profile import DelayProfile, delay_profile
from rmode_host.echoes.response import CableRun, Response
from rmode_host.echoes.response_file import read_response, write_response

__all__ = [
    "CableRun",
    "DelayProfile",
    "PathFinder",
    "Response",
    "delay_profile",
    "read_response",
    "write_response",
]
