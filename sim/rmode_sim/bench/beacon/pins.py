"""A short burst of each kind for a beacon's top level, and what its DAC must make of them."""

import numpy as np

from rmode_gateware.beacon.design import LATENCY
from rmode_gateware.beacon_frames import DAC_BITS, LoadBits, Modulation, QueueBurst
from rmode_gateware.beacon_plan import Pattern
from rmode_gateware.frames import SetTransmitter, encode
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_gateware.vdes_plan import default_sequence
from rmode_sim.golden.beacon import burst_samples, start_clock
from rmode_sim.netlist.trace import STEP_HZ, Trace

_SECOND, _ADDRESS = 4, 300
_BITS = default_sequence("1")[-128:]
_PATTERNS = Pattern(Modulation.VDES, _BITS), Pattern(Modulation.AIS, _BITS[:64])
_ORDERS = [
    pattern.order(_SECOND, half_slot, _ADDRESS, DEFAULT_IF_HZ)
    for half_slot, pattern in enumerate(_PATTERNS, 1)
]
SHORT_BURSTS = b"".join(
    [
        encode(SetTransmitter(1)),
        encode(LoadBits(0, _ADDRESS, *_PATTERNS[0].words())),
        *(encode(QueueBurst(*each)) for each in enumerate(_ORDERS, 1)),
    ]
)
"""The commands that send them within 40 ms of the PPS of second 4."""


def sent_on_time(trace: Trace) -> bool:
    """The middle of each of the DAC's steps is the model's sample for that time from the PPS."""
    clock_steps = STEP_HZ // CLOCK_HZ
    rising = {pin: steps[levels == 1] for pin, (steps, levels) in trace.pins.items()}
    pps, edges = rising["pps_0"], rising["dac_clock_0"]
    latched = edges[edges > pps[-1]]
    steps, words = trace.pins["dac_data_0"]
    held = words[np.searchsorted(steps, latched) - 1] - (1 << DAC_BITS - 1)
    middles, rest = np.divmod(latched + clock_steps // 2 - pps[-1], clock_steps)

    expected = np.zeros(middles[-1] + 1, np.int16)
    for pattern, order in zip(_PATTERNS, _ORDERS, strict=True):
        samples = burst_samples(pattern, order.half_slot, order.if_word)
        expected[start_clock(order.half_slot) + LATENCY :][: len(samples)] = samples
    keyed_twice = trace.changes("rf_key_0") == 4
    return keyed_twice and not rest.any() and np.array_equal(held, expected[middles])
