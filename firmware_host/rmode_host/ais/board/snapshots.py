"""An arrival from a burst's snapshot. Times count from the report's `arrival`."""

from dataclasses import replace

import numpy as np

from rmode_gateware.ais_frames import SNAPSHOT_HZ, TICK_HZ, SnapshotSample
from rmode_gateware.ais_plan import BIT_HZ
from rmode_gateware.record import Bits
from rmode_host.ais.arrival import Arrival, estimate_arrival, locate_burst
from rmode_host.ais.baseband import Samples, to_baseband
from rmode_host.arrival_methods import BitRate
from rmode_host.link import BurstFrame

_AGREEMENT_S = 1 / (3 * BIT_HZ)
"""The gateware read the bits at its own timing, so a fit further from that is not of this burst."""


def unpack_snapshot(data: bytes) -> Samples:
    """Packed `SnapshotSample`s, all at once."""
    octets = np.frombuffer(data, np.uint8).reshape(-1, SnapshotSample.size())
    words = octets @ 256 ** np.arange(SnapshotSample.size())
    fields = {}
    for name, shape, offset, width in SnapshotSample.places():
        sign = 1 << width - 1 if shape == Bits(width, signed=True) else 0
        fields[name] = (words >> offset & (1 << width) - 1 ^ sign) - sign
    mantissas = fields["i"] + 0.5 + 1j * (fields["q"] + 0.5)
    return np.asarray(mantissas * 2 ** fields["exponent"], np.complex64)


def arrival_from_snapshot(burst: BurstFrame, data: bytes, bit_rate: BitRate) -> Arrival | None:
    """By maximum likelihood. None unless the message lies where `snapshot_lead` puts it."""
    samples = to_baseband(unpack_snapshot(data), SNAPSHOT_HZ)
    lead_s = burst.report.snapshot_lead / TICK_HZ
    located = locate_burst(samples, burst.message, flag_s=lead_s)
    arrival = located and estimate_arrival(samples, located, bit_rate=bit_rate)
    if not arrival or abs(arrival.toa_s - lead_s) > _AGREEMENT_S:
        return None
    return replace(arrival, toa_s=arrival.toa_s - lead_s)
