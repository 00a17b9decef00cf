"""One run of the receiver on a signal whose delay is known, from the channel or from outside."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import DEFAULT_IF_HZ, SPEED_OF_LIGHT_M_S, Discriminator, if_word_of
from rmode_host.errors import InputError
from rmode_host.link import Measurement, Reading, read_byte_log
from rmode_sim.bench.figures import BenchOptions
from rmode_sim.capture import Capture
from rmode_sim.channel import Channel, Echo, IfFilter, Tone
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import receiver_station, serial_bytes

__all__ = ["BANDS_HZ", "DELAY_RANGE_NS", "Outcome", "Trial", "rms", "run_trials"]

BANDS_HZ = (25e3, 200e3)
DELAY_RANGE_NS = (-10_000.0, 392_000.0)

_Blocks = Generator[NDArray[np.int16], None, None]


@dataclass(frozen=True)
class Trial:
    """The seed decides the noise and the carrier's phase."""

    seconds: int
    seed: int
    delay_ns: float = 30712.85
    cn0_dbhz: float = math.inf
    bandwidth_hz: float = 200e3
    if_hz: float = DEFAULT_IF_HZ
    offset_hz: float = 0.0
    speed_m_s: float = 0.0
    outage: tuple[float, float] | None = None
    tone: Tone | None = None
    discriminator: Discriminator = Discriminator.NARROW
    until_valid_from: float = math.inf
    """The run ends early with the first valid second that starts at this time or later."""
    echoes: tuple[Echo, ...] = ()
    if_filter: IfFilter | None = None

    @property
    def needs_channel(self) -> bool:
        """An outside generator has still echoes, plain filters, whole outages, and no tone."""
        shaped = self.if_filter is not None and self.if_filter != IfFilter(self.if_filter.poles)
        moving = any(echo.speed_m_s for echo in self.echoes)
        return shaped or moving or bool(self.tone) or any(edge % 1 for edge in self.outage or ())

    def channel(self) -> Channel:
        return Channel(
            delay_ns=self.delay_ns,
            cn0_dbhz=self.cn0_dbhz,
            bandwidth_hz=self.bandwidth_hz,
            if_hz=self.if_hz,
            offset_hz=self.offset_hz,
            phase_cycles=np.random.default_rng([self.seed, 1]).uniform(),
            speed_m_s=self.speed_m_s,
            tone=self.tone,
            outages=(self.outage,) if self.outage else (),
            seed=self.seed,
            echoes=self.echoes,
            if_filter=self.if_filter,
        )

    def true_delay_m(self, second: int) -> float:
        return 1e-9 * self.delay_ns * SPEED_OF_LIGHT_M_S + self.speed_m_s * (second + 0.5)

    def __str__(self) -> str:
        parts = [
            f"{self.delay_ns:.0f} ns",
            f"{self.cn0_dbhz:.0f} dB-Hz" if math.isfinite(self.cn0_dbhz) else "no noise",
            f"{self.bandwidth_hz / 1000:g} kHz",
            self.if_hz != DEFAULT_IF_HZ and f"IF {self.if_hz / 1e6:g} MHz",
            self.offset_hz and f"{self.offset_hz:+.0f} Hz",
            self.speed_m_s and f"{self.speed_m_s:+g} m/s",
            self.outage and "off from {:g} to {:g} s".format(*self.outage),
            self.tone and f"tone at {self.tone.offset_hz:+g} Hz",
            self.discriminator == Discriminator.PAPER and "paper",
            *(f"echo {e.delay_ns / 1000:.1f} us at {e.gain_db:.0f} dB" for e in self.echoes),
        ]
        return ", ".join(str(part) for part in parts if part)


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    seconds: Sequence[Measurement]
    readings: Sequence[Reading] = ()
    """The same seconds, each with its channel frame."""

    @property
    def errors_m(self) -> dict[int, float]:
        """Of each valid second."""
        return {
            each.second: 1e-9 * each.delay_ns * SPEED_OF_LIGHT_M_S
            - self.trial.true_delay_m(each.second)
            for each in self.seconds
            if each.valid and each.delay_ns is not None
        }


def rms(values: Iterable[float]) -> float:
    """NaN if there are none."""
    squares = [value**2 for value in values]
    return math.sqrt(sum(squares) / len(squares)) if squares else math.nan


def run_trials(title: str, trials: Iterable[Trial], options: BenchOptions) -> list[Outcome]:
    """With an outside generator, the trials that it cannot make are left out."""
    possible = [trial for trial in trials if not (options.generator and trial.needs_channel)]

    def run(trial: Trial, advance: Advance) -> Outcome:
        settings = ReceiverSettings(if_word_of(trial.if_hz), trial.discriminator)
        station, readings = receiver_station(options.engine, settings), []
        source = _generated(trial, options.generator) if options.generator else _simulated(trial)
        with closing(source):
            sent = serial_bytes(station, reporting(source, advance))
            for reading in read_byte_log(sent, look_ahead=False, channels=True):
                readings.append(reading)
                found = reading.measurement
                if found and found.valid and found.second >= trial.until_valid_from:
                    break
        advance(trial.seconds - len(readings))
        return Outcome(trial, [each.measurement for each in readings if each.measurement], readings)

    with progress(title, sum(trial.seconds for trial in possible)) as advance:
        return map_on_all_cores(run, possible, advance)


def _simulated(trial: Trial) -> _Blocks:
    yield from trial.channel().blocks(trial.seconds)


def _generated(trial: Trial, generator: Path) -> _Blocks:
    options = {
        "seconds": trial.seconds,
        "delay-ns": trial.delay_ns,
        "cn0": trial.cn0_dbhz,
        "bandwidth-hz": trial.bandwidth_hz,
        "if-hz": trial.if_hz,
        "offset-hz": trial.offset_hz,
        "speed": trial.speed_m_s,
        "seed": trial.seed,
    }
    command = [sys.executable] * (generator.suffix == ".py") + [str(generator.absolute()), "-"]
    command += [f"--{name}={value}" for name, value in options.items()]
    for echo in trial.echoes:
        command += ["--echo", *map(str, (echo.delay_ns, echo.gain_db, 360 * echo.phase_cycles))]
    if trial.if_filter:
        command += [f"--poles={trial.if_filter.poles}"]
    if trial.outage:
        command += ["--silent", *(f"{edge:.0f}" for edge in trial.outage)]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as messages,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=messages) as process,
    ):
        assert process.stdout
        capture = Capture(process.stdout, f"the output of {generator}")
        try:
            yield from capture
            if capture.seconds_read != trial.seconds:
                raise InputError(
                    f"{generator}: gave {capture.seconds_read:g} s when asked for {trial.seconds}"
                )
        except InputError as error:
            messages.seek(0)
            last_words = messages.read().splitlines()[-1:]
            raise InputError("; it said: ".join([str(error), *last_words])) from None
        finally:
            process.kill()
