"""A two-way path at the level of its delays, for runs of hours and days. No samples are made.

Each delay is the truth and the receiver's scatter, which is within a few per cent of the bound. A
turn's first second gives none, as in the gateware.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.clock_plan import COUNTER_STEPS, TIME_UNIT_NS, ClockOptions, Oscillator
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.two_way_frames import SetOffset
from rmode_host.asf import Delay
from rmode_host.asf.two_way.baseline import Baseline, Sender
from rmode_host.asf.two_way.comparison import GnssComparison
from rmode_host.asf.two_way.steered import SteeredLink
from rmode_host.asf.two_way.transfer import TimeTransfer
from rmode_sim.clock.engines import stepped_loop
from rmode_sim.engine import Engine
from rmode_sim.golden.discipline import Observation

__all__ = ["Transfer", "TransferRun", "run_transfer"]

_Floats = NDArray[np.float64]
_CLOCK_NS = 1e9 / CLOCK_HZ
_STEP_NS = _CLOCK_NS / COUNTER_STEPS
_PATH_NS, _ASF_NS, _EQUIPMENT_NS = 30_000.0, 50.0, 412.5
_BLOCK_S = 10_000


@dataclass(frozen=True)
class Transfer:
    """Errors are how late a pulse is on true time, one a second. NaN is a missing pulse."""

    hub_error_ns: _Floats
    """Of the hub's PPS. The link is not told of its steering."""
    frequencies: _Floats
    """Of the remote's oscillator with no steering, as `OscillatorModel.frequencies` gives them."""
    remote_gnss_ns: _Floats
    """The remote needs its first few, to align its PPS."""
    hub_gnss_ns: _Floats | None = None
    """With these, the two ends' pulses are compared."""
    steers: bool = True
    """The remote follows the hub, and not its own GNSS."""
    noise_ns: float = 0.63
    """Of each receiver's delay in one second."""
    turn_s: int = 5
    outages: Sequence[tuple[int, int]] = ()
    """From and to, in seconds, of each time that the link is cut."""
    options: ClockOptions = field(default_factory=lambda: ClockOptions(Oscillator.PRS10))
    seed: int = 0
    steers_from_s: int = 0
    """Until then the remote follows its own GNSS."""


class TransferRun(NamedTuple):
    """One value a second."""

    error_ns: _Floats
    """How late the remote's PPS was on true time."""
    states: NDArray[np.uint8]
    """The remote's `ClockState`."""
    asf_error_ns: _Floats
    """Of that second's own ASF, or NaN."""
    parted: NDArray[np.bool_]
    """The alarm of the GNSS comparison."""
    steering_ns_s: _Floats
    """How fast steering makes the remote's PPS earlier, from the middle of that second."""


def run_transfer(
    scenario: Transfer,
    engine: Engine = Engine.MODEL,
    advance: Callable[[int], None] = lambda seconds: None,
) -> TransferRun:
    """Close the loop through the host's code and the remote's. `advance` is told of progress."""
    count = len(scenario.hub_error_ns)
    run = TransferRun(
        np.empty(count),
        np.empty(count, np.uint8),
        np.full(count, np.nan),
        np.zeros(count, bool),
        np.empty(count),
    )
    link = SteeredLink(Baseline(_PATH_NS, _PATH_NS, _EQUIPMENT_NS, 0.0))
    transfer, comparison = TimeTransfer(), GnssComparison()
    loop = stepped_loop(engine, scenario.options)
    step, _ = scenario.options.steering_range or (0.0, 0)
    error_ns, word = 0.0, 0
    # A second's frames give the offset for the second after next.
    on_the_way: list[SetOffset | None] = [None, None]
    for second, (hub_ns, gain_ns, gnss_ns, hub_gnss_ns, noise_ns) in _seconds(scenario, advance):
        pulses = int(not math.isnan(gnss_ns))
        interval = math.floor((gnss_ns - error_ns) / _STEP_NS) if pulses else 0
        steers = scenario.steers and second >= scenario.steers_from_s
        seen = Observation(pulses, interval, transfer=steers, offset=on_the_way.pop(0))
        report, jump = loop.step(seen)
        run.error_ns[second], run.states[second] = error_ns, report.state
        clock_ns = error_ns - hub_ns
        error_ns -= gain_ns + 1e9 * step * (word + report.steering_word) / 2
        word = report.steering_word
        run.steering_ns_s[second] = steering_ns_s = 1e9 * step * word
        link.steer(second, -steering_ns_s)
        if jump is not None:
            error_ns += jump * _CLOCK_NS
            link.restart()
        elif not math.isnan(noise_ns):
            sender = Sender.REMOTE if second // scenario.turn_s % 2 else Sender.HUB
            apart_ns = _EQUIPMENT_NS - clock_ns - sender * (_PATH_NS + _ASF_NS) + noise_ns
            at_hub, at_remote = (Delay(second, ns, scenario.noise_ns) for ns in (0, apart_ns))
            if now := link.add(sender, at_hub, at_remote):
                run.asf_error_ns[second] = now.asf_ns - _ASF_NS
        clock = link.clock_at(second)
        linked = not any(first <= second < end for first, end in scenario.outages)
        on_the_way.append(transfer.command(second, clock) if linked else None)
        if clock and pulses and not math.isnan(hub_gnss_ns):
            comparison.add(clock, hub_ns - hub_gnss_ns, report.phase_error * TIME_UNIT_NS)
        run.parted[second] = comparison.parted
    return run


def _seconds(
    scenario: Transfer, advance: Callable[[int], None]
) -> Iterator[tuple[int, list[float]]]:
    count = len(scenario.hub_error_ns)
    noise_ns = np.random.default_rng(scenario.seed).normal(0, 2**0.5 * scenario.noise_ns, count)
    noise_ns[:: scenario.turn_s] = np.nan
    for first, end in scenario.outages:
        noise_ns[first:end] = np.nan
    hub_gnss_ns = np.full(count, np.nan) if scenario.hub_gnss_ns is None else scenario.hub_gnss_ns
    gains_ns = 1e9 * scenario.frequencies
    columns = scenario.hub_error_ns, gains_ns, scenario.remote_gnss_ns, hub_gnss_ns, noise_ns
    for first in range(0, count, _BLOCK_S):
        block = np.column_stack([column[first : first + _BLOCK_S] for column in columns])
        yield from enumerate(block.tolist(), first)
        advance(len(block))
