"""AIS bursts: their messages, and their times of arrival.

Everything here takes and returns values; `rmode_host.recordings.recording` reads them from disk. A
message is bytes, with its fields from the top bit down.

    for burst in decode_snapshot(samples, rate_hz):
        arrival = estimate_arrival(samples, burst, rate_hz, bit_rate=BitRate.EXACT)
        print(*aivdm(burst.message, "A"), arrival.toa_s, arrival.sigma_m)

`locate_burst` stands in for `decode_snapshot` where the message is known, and `receive` does all
of this for every channel of an endless recording. At `BASEBAND_HZ` no resampling is needed.
`receive_recording` is the whole of `rmode toa`, from an open file or pipe to pseudoranges.
"""

from rmode_host.ais.arrival import Arrival, decode_snapshot, estimate_arrival, locate_burst
from rmode_host.ais.baseband import BASEBAND_HZ, MAX_RATE_HZ, MIN_RATE_HZ, to_baseband
from rmode_host.ais.demodulate import DecodedBurst
from rmode_host.ais.hdlc import PREAMBLES, Frame, deframe, frame_check, frame_levels
from rmode_host.ais.receiver import Reception, Source, audio_sources, iq_sources, receive
from rmode_host.ais.recorded import RecordedBurst, receive_recording
from rmode_host.ais.sentences import Header, aivdm, armour, header_of, unarmour
from rmode_host.ais.slots import SlotRange, Transmitters, slot_range
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.nmea.framing import nmea_sentence

__all__ = [
    "BASEBAND_HZ",
    "MAX_RATE_HZ",
    "MIN_RATE_HZ",
    "PREAMBLES",
    "Arrival",
    "BitRate",
    "DecodedBurst",
    "Frame",
    "Header",
    "Method",
    "Reception",
    "RecordedBurst",
    "SlotRange",
    "Source",
    "Transmitters",
    "aivdm",
    "armour",
    "audio_sources",
    "decode_snapshot",
    "deframe",
    "estimate_arrival",
    "frame_check",
    "frame_levels",
    "header_of",
    "iq_sources",
    "locate_burst",
    "nmea_sentence",
    "receive",
    "receive_recording",
    "slot_range",
    "to_baseband",
    "unarmour",
]
