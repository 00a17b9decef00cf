"""VDES ranging bursts: who sent them, and their times of arrival.

Everything here takes and returns values. For one burst's IQ samples, at any rate from 100 kHz:

    arrival = estimate_arrival(samples, rate_hz, default_sequence("4130001"))
    print(arrival.toa_s, arrival.sigma_m, arrival.offset_hz, arrival.echoes)

At `BASEBAND_HZ` that is quickest. `find_bursts` names the bursts of several stations, a
`BurstTimer` times them with what earlier ones have shown of echoes and of the clock, and `receive`
does both for an endless recording. `receive_recording` is the whole of `rmode toa --waveform vdes`.
"""

from rmode_gateware.vdes_plan import default_sequence
from rmode_host.vdes.arrival import Arrival, estimate_arrival
from rmode_host.vdes.baseband import BASEBAND_HZ, MAX_RATE_HZ, MIN_RATE_HZ
from rmode_host.vdes.paths import Echoes
from rmode_host.vdes.recorded import RecordedBurst, receive, receive_recording
from rmode_host.vdes.search import Sighting, find_bursts
from rmode_host.vdes.sequences import Bits, read_sequence, station_sequences
from rmode_host.vdes.slots import slot_range
from rmode_host.vdes.timer import BurstTimer, Reception

__all__ = [
    "BASEBAND_HZ",
    "MAX_RATE_HZ",
    "MIN_RATE_HZ",
    "Arrival",
    "Bits",
    "BurstTimer",
    "Echoes",
    "Reception",
    "RecordedBurst",
    "Sighting",
    "default_sequence",
    "estimate_arrival",
    "find_bursts",
    "read_sequence",
    "receive",
    "receive_recording",
    "slot_range",
    "station_sequences",
]
