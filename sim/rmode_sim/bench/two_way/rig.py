"""A whole two-way station on boards that make frames but no samples, faster than real time.

The boards' commands, schedule and clock loop are the golden models. Their delays are the truth and
the receiver's scatter.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from rmode_gateware.clock_plan import COUNTER_STEPS, PRS10_RANGE, ClockOptions, Oscillator
from rmode_gateware.frames import Doubts, Health, ReceiverReport, Status, TwoWayFrame, encode
from rmode_gateware.plan import CLOCK_HZ, PERIODS_PER_SECOND, ReceiverState
from rmode_gateware.stations import DEFAULT_SETTINGS
from rmode_gateware.stations.two_way import COMMANDS
from rmode_gateware.two_way_frames import STEP_UNIT
from rmode_host.asf import Site
from rmode_host.link import Arrival
from rmode_host.station import LiveCorrection
from rmode_host.station.core import Station
from rmode_host.station.records import Batch
from rmode_sim.bench.two_way.scene import NOISE_NS, NS_PER_M, START_UTC, asf_m, fixed_delay_ns
from rmode_sim.clock import OscillatorModel
from rmode_sim.golden.discipline import DisciplineModel, Observation, SteeringModel
from rmode_sim.golden.link import CommandDecoderModel
from rmode_sim.golden.two_way import TwoWayControlModel

_CLOCK_NS = 1e9 / CLOCK_HZ
_OPTIONS = ClockOptions(Oscillator.PRS10)
_RUBIDIUM = OscillatorModel()
_STEP = round(PRS10_RANGE[0] / STEP_UNIT)
_GNSS_JITTER_NS = 3.5
_JITTER_PS = round(1000 * NOISE_NS * math.sqrt(PERIODS_PER_SECOND) * 2 / math.sqrt(math.pi))


@dataclass
class QuickEnd:
    """Set its fields between seconds to make a fault."""

    rng: np.random.Generator
    gnss_late_ns: float | None = 0.0
    """None takes the pulse away."""
    radiates: bool = True
    linked: bool = True
    late_ns: float = field(init=False)
    """Its PPS, on true time."""

    def __post_init__(self) -> None:
        self._frequency = self.rng.uniform(-1, 1) * _RUBIDIUM.offset
        self.reset()

    def reset(self) -> None:
        """Its PPS starts anywhere within a millisecond."""
        self.control, self._decoder = TwoWayControlModel(), CommandDecoderModel(COMMANDS)
        self._loop = DisciplineModel(SteeringModel(*PRS10_RANGE), _OPTIONS.settings)
        self.late_ns, self._word = self.rng.uniform(-5e5, 5e5), 0

    def command(self, received: bytes) -> None:
        for command in self._decoder.feed(received):
            self.control.obey(command)

    def steer(self) -> tuple[Status, float]:
        """Run the second's clock. Gives its status, and how late it was in the middle."""
        control, was_aligned, pulse_ns = self.control, self._loop.aligned, self.gnss_late_ns
        ahead_ns = (pulse_ns or 0) + self.rng.normal(0, _GNSS_JITTER_NS) - self.late_ns
        pulse = int(pulse_ns is not None), math.floor(ahead_ns * COUNTER_STEPS / _CLOCK_NS)
        seen = Observation(*pulse, transfer=bool(control.time_source), offset=control.offset)
        report, jump = self._loop.step(seen)
        control.offset, ready = None, was_aligned and self._loop.aligned
        if not ready:
            control.keeper.stop(control.second)
        free_ns = 1e9 * (self._frequency + self.rng.normal(0, _RUBIDIUM.adev_1s))
        middle_ns = self.late_ns - (free_ns + 1e9 * PRS10_RANGE[0] * self._word) / 2
        self._word = report.steering_word
        self.late_ns = middle_ns - (free_ns + 1e9 * PRS10_RANGE[0] * self._word) / 2
        self.late_ns += (jump or 0) * _CLOCK_NS
        health = Health(pulse[0], int(ready), int(jump is not None), 1)
        status = Status(control.second, 0, health, report, _OPTIONS.settings, _OPTIONS.oscillator)
        return status, middle_ns

    def frame(self, status: Status, delay_ns: float | None) -> bytes:
        valid = delay_ns is not None and abs(delay_ns) < 4e5
        delay_ps = round(1000 * ((delay_ns or 0) + self.rng.normal(0, NOISE_NS))) * valid
        doubts, levels = Doubts(not valid, 0, 0, 0, 0), (10**9, 10**6, 0, 0, 0)
        report = ReceiverReport(ReceiverState.TRACK, valid, doubts, delay_ps, _JITTER_PS, *levels)
        return encode(
            TwoWayFrame(status, DEFAULT_SETTINGS, report, *self.control.end_second(), _STEP)
        )


class Rig:
    """`ports` gives the end that each of the station's receivers really is."""

    def __init__(self, site: Site, seed: int = 0) -> None:
        self.station = Station(site, 0.0, START_UTC, lambda message: None)
        rng = np.random.default_rng(seed)
        self.ends = [QuickEnd(rng) for _ in self.station.receivers]
        self.ports = dict(zip(self.station.receivers, self.ends, strict=True))
        self.batches: list[Batch] = []
        self.second = self.collisions = 0
        self._senders: list[int] = []

    def run(self, seconds: int) -> list[LiveCorrection]:
        """What the station published meanwhile."""
        first = len(self.batches)
        for _ in range(seconds):
            frames = self._frames()
            self.second += 1
            now_s = self.second + 0.01
            self.station.tick(now_s, START_UTC + now_s)
            for key, end in self.ports.items():
                if end.linked:
                    self.station.feed(key, Arrival(frames[id(end)], now_s, START_UTC + now_s))
                    watch = self.station.receivers[key]
                    end.command(watch.commands)
                    watch.commands = b""
            self.station.settle(now_s)
            self.batches += self.station.take()
        return [each for batch in self.batches[first:] for each in batch.corrections]

    def alarms(self) -> set[str]:
        return {alarm.code for alarm in self.station.alarms(self.second + 0.01)}

    def _frames(self) -> dict[int, bytes]:
        statuses, late_ns = zip(*(end.steer() for end in self.ends), strict=True)
        senders = [n for n, end in enumerate(self.ends) if end.control.rf_on() and end.radiates]
        self.collisions += len(senders) > 1
        heard = senders[0] if len(senders) == 1 and senders == self._senders else None
        self._senders, path_ns, frames = senders, NS_PER_M * float(asf_m(self.second + 0.5)), {}
        for number, (end, status) in enumerate(zip(self.ends, statuses, strict=True)):
            delay_ns = None
            if heard is not None:
                delay_ns = fixed_delay_ns(number, heard) + late_ns[heard] - late_ns[number]
                delay_ns += path_ns * (heard != number)
            frames[id(end)] = end.frame(status, delay_ns)
        return frames
