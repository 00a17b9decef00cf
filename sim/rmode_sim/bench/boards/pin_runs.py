"""For each design, a short run at its pins that takes it from power-up to its real work.

A run writes its script, and gives back a test of whether a trace shows that work. It leaps over the
waits: the supervisor's 0.75 s, the seconds between GNSS pulses, and most of a search.
"""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import AIS_BAUD
from rmode_gateware.frames import BAUD, SetTransmitter, encode
from rmode_gateware.plan import (
    ADC_BITS,
    CLOCK_HZ,
    OFFSET_FRACTION_BITS,
    PERIOD_CLOCKS,
    PERIODS_PER_SECOND,
    ReceiverState,
)
from rmode_gateware.receiver import design
from rmode_gateware.selftest_plan import CARRIER_OFFSET_HZ
from rmode_gateware.supervisor.core import WINDOWS_PER_S
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_gateware.timebase.design import LOCK_PULSES
from rmode_gateware.two_way_frames import Place, Schedule, SetSchedule
from rmode_gateware.vdes_frames import VDES_BAUD
from rmode_gateware.vdes_plan import default_sequence
from rmode_host.link import BurstFrame
from rmode_host.vdes.board import SnapshotTimer
from rmode_sim import vdes
from rmode_sim.ais import random_burst
from rmode_sim.bench.ais_board.runs import CHANNELS_HZ
from rmode_sim.bench.beacon.pins import SHORT_BURSTS, sent_on_time
from rmode_sim.channel import Channel
from rmode_sim.channel.digitiser import digitised, envelope_blocks
from rmode_sim.netlist import Script, Trace
from rmode_sim.netlist.runner import BOARD_HZ
from rmode_sim.stations.ais import records_in

__all__ = ["RUNS", "records_of"]

DidItsWork = Callable[[Trace], bool]

_MS = CLOCK_HZ // 1000
_DIVIDER = "divider.phase"
_SENTENCE = b"$GNGGA,,,,,,1*79\r\n"


def records_of(trace: Trace, baud: int = BAUD) -> list[object]:
    return list(records_in([trace.heard("uart_0__tx", baud)]))


def _transmitter(script: Script) -> DidItsWork:
    _start_wired(script)
    script.send("uart_0__rx", encode(SetTransmitter(1)), BAUD)
    script.wait(2 * _MS)
    script.set(carrier_runs=1)
    script.wait(2 * _MS)
    script.set(carrier_runs=0)
    script.wait(20 * _MS)
    _end_second(script, [_DIVIDER])
    script.wait(15 * _MS)

    def did_its_work(trace: Trace) -> bool:
        on_air = any(getattr(each, "rf_on", 0) for each in records_of(trace))
        return _served(trace, BAUD) and on_air and trace.changes("rf_0") > 600_000

    return did_its_work


def _receiver(script: Script) -> DidItsWork:
    _start_wired(script)
    _feed_adc(script, Channel(30_000, 85, offset_hz=CARRIER_OFFSET_HZ).blocks(), periods=9)
    _acquire(script, [_DIVIDER])
    return lambda trace: _served(trace, BAUD) and _tracked(trace)


def _two_way(script: Script) -> DidItsWork:
    """It tracks its own signal in the last second of its turn, and is silent in the next."""
    _start_wired(script)
    schedule = SetSchedule(Schedule(turns=2, turn_s=3, own=0), start=4, place=Place(0, 2))
    script.send("uart_0__rx", encode(SetTransmitter(1)) + encode(schedule), BAUD)
    script.wait(30 * _MS)
    _end_second(script, [_DIVIDER])
    _feed_adc(script, Channel(1200, 95, offset_hz=CARRIER_OFFSET_HZ).blocks(), periods=9)
    # The guard ends after 100 ms, and the carrier runs for 1 ms soon after that.
    script.feed("carrier_runs", [0] * 110 + [1, 0], clocks_each=_MS)
    _acquire(script, [_DIVIDER])
    script.feed("carrier_runs", [1, 0], clocks_each=_MS)
    script.wait(2 * _MS)

    def did_its_work(trace: Trace) -> bool:
        one_burst = 310_000 < trace.changes("rf_0") < 330_000 and trace.changes("rf_key_0") == 2
        return _served(trace, BAUD) and _tracked(trace) and one_burst

    return did_its_work


def _selftest(script: Script) -> DidItsWork:
    dividers = [_DIVIDER, "pulses.phase"]
    _start(script)
    script.set(carrier_runs=0)
    _end_second(script, dividers)
    _acquire(script, dividers)
    return _tracked


def _ais(script: Script) -> DidItsWork:
    _start_wired(script)
    rng = np.random.default_rng(1)
    bursts = [random_burst(rng, 80, channel_hz=hz) for hz in CHANNELS_HZ]
    _feed_adc(script, digitised(envelope_blocks(bursts, rng), counts_per_unit=0.05), periods=2)
    script.wait(90 * _MS)
    _end_second(script, [_DIVIDER])
    script.wait(5 * _MS)

    def did_its_work(trace: Trace) -> bool:
        records = records_of(trace, AIS_BAUD)
        heard = {each.message for each in records if isinstance(each, BurstFrame)}
        return _served(trace, AIS_BAUD) and heard == {burst.message for burst in bursts}

    return did_its_work


def _vdes(script: Script) -> DidItsWork:
    _start_wired(script)
    rng, sequences = np.random.default_rng(1), {"1": default_sequence("1")}
    bursts = [vdes.Burst(sequences["1"], 0.002, 80, offset_hz=300)]
    _feed_adc(script, digitised(envelope_blocks(bursts, rng), counts_per_unit=0.05), periods=2)
    script.wait(135 * _MS)
    _end_second(script, [_DIVIDER])
    script.wait(5 * _MS)

    def did_its_work(trace: Trace) -> bool:
        timer = SnapshotTimer(sequences)
        timed = [burst for each in records_of(trace, VDES_BAUD) for burst in timer.feed(each)]
        return _served(trace, VDES_BAUD) and [burst.station for burst in timed] == ["1"]

    return did_its_work


def _beacon(script: Script) -> DidItsWork:
    """It leaps over the 17 minutes that its clock takes to lock."""
    _start_wired(script)
    script.send("uart_0__rx", SHORT_BURSTS, BAUD)
    script.wait(30 * _MS)
    script.leap("readiness.ready", 1)
    script.leap("discipline.steered", LOCK_PULSES)
    script.leap(_DIVIDER, CLOCK_HZ // 2 - 10)
    script.wait(100)
    _end_second(script, [_DIVIDER])
    script.wait(40 * _MS)
    return lambda trace: _served(trace, BAUD) and sent_on_time(trace)


RUNS: dict[str, Callable[[Script], DidItsWork]] = {
    "transmitter": _transmitter,
    "receiver": _receiver,
    "ais": _ais,
    "vdes": _vdes,
    "selftest": _selftest,
    "two-way": _two_way,
    "beacon": _beacon,
}


def _start(script: Script) -> None:
    """The supervisor sends one frame, starts the PLL and lets the station run; then it rests."""
    script.set(uart_0__rx=1)
    for _ in range(WINDOWS_PER_S):
        script.wait(100)
        script.leap("supervisor.meter.clock", BOARD_HZ // WINDOWS_PER_S - 100)
    script.wait(2 * _MS)
    for good_windows in 4, 6:
        script.leap("supervisor.age", good_windows)
        script.wait(200)
    script.set(board_runs=0)
    script.wait(_MS)  # A receiver takes up its settings, which would restart a search.


def _start_wired(script: Script) -> None:
    """Two GNSS pulses align the PPS. It ends on a third, with a sentence on its way."""
    script.set(gnss_rx_0=1, oscillator_rx_0=1)
    _start(script)
    for pulse in range(3):
        if pulse:
            script.wait(100)
            script.leap(_DIVIDER, CLOCK_HZ // 2 - 10)
            script.wait(100)
        _end_second(script, [_DIVIDER])
        script.feed("gnss_pps_0", [1, 0], clocks_each=20)
    script.feed("carrier_runs", [1, 0], clocks_each=100)
    script.send("gnss_rx_0", _SENTENCE, 9600)


def _served(trace: Trace, baud: int) -> bool:
    """The supervisor spoke, the oscillator was set up, and the GNSS sentence reached the host."""
    return (
        any(isinstance(each, SupervisorFrame) for each in records_of(trace, baud))
        and trace.heard("oscillator_tx_0", 9600).startswith(b"VB0\rPL0\rSF ")
        and _SENTENCE[-4:] in trace.heard("uart_0__tx", baud)
    )


def _end_second(script: Script, dividers: list[str], at: int | None = None) -> None:
    """Go on to a PPS in the clock `at`, or soon."""
    at = at or script.now + 50
    for divider in dividers:
        script.leap(divider, script.now - at)
    script.wait(at - script.now)


def _feed_adc(script: Script, blocks: Iterable[NDArray[np.int16]], periods: int) -> None:
    script.feed("adc_data_0", np.concatenate(list(islice(blocks, periods))) + (1 << ADC_BITS - 1))


def _acquire(script: Script, dividers: list[str]) -> None:
    """From a PPS, eight code periods through S1 to S4, and the frame that reports them."""
    start = script.now
    bins = design.SEARCH_START + design.SEARCH_STEP * np.arange(design.SEARCH_BINS)
    nearest = np.abs(bins / 2**OFFSET_FRACTION_BITS * CLOCK_HZ - CARRIER_OFFSET_HZ).argmin()
    script.wait(10)
    script.leap("search.offset", bins[nearest])
    for period, register, value in [
        (1, "search.offset", bins[-1]),
        (2, "tracker.age", design.CENTRE_PERIODS - 1),
        (4, "tracker.age", design.SPREAD_PERIODS - 2),
        (7, "schedule.period", PERIODS_PER_SECOND - 1),
    ]:
        script.wait(start + period * PERIOD_CLOCKS + PERIOD_CLOCKS // 2 - script.now)
        script.leap(register, value)
    _end_second(script, dividers, at=start + 8 * PERIOD_CLOCKS)
    script.wait(15 * _MS)


def _tracked(trace: Trace) -> bool:
    report = getattr(records_of(trace)[-1], "report", None)
    return report is not None and report.state == ReceiverState.TRACK and report.delay_ps > 0
