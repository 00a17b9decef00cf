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
from rmode_host.link import Measurement
from rmode_sim.bench.figures import BenchOptions
from rmode_sim.capture import Capture
from rmode_sim.channel import Channel, Tone
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import measurements, receiver_station, serial_bytes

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

    @property
    def needs_channel(self) -> bool:
        """An outside generator has no tone, and its outages are whole seconds."""
        return self.tone is not None or any(edge % 1 for edge in self.outage or ())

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
        ]
        return ", ".join(str(part) for part in parts if part)


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    seconds: Sequence[Measurement]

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
        station, seconds = receiver_station(options.engine, settings), []
        source = _generated(trial, options.generator) if options.generator else _simulated(trial)
        with closing(source):
            for measurement in measurements(serial_bytes(station, reporting(source, advance))):
                seconds.append(measurement)
                if measurement.valid and measurement.second >= trial.until_valid_from:
                    break
        advance(trial.seconds - len(seconds))
        return Outcome(trial, seconds)

    with progress(title, sum(trial.seconds for trial in possible)) as advance:
        return map_on_all_cores(run, possible, advance)


def _simulated(trial: Trial) -> _Blocks:
    yield from Channel(
        delay_ns=trial.delay_ns,
        cn0_dbhz=trial.cn0_dbhz,
        bandwidth_hz=trial.bandwidth_hz,
        if_hz=trial.if_hz,
        offset_hz=trial.offset_hz,
        phase_cycles=np.random.default_rng([trial.seed, 1]).uniform(),
        speed_m_s=trial.speed_m_s,
        tone=trial.tone,
        outages=(trial.outage,) if trial.outage else (),
        seed=trial.seed,
    ).blocks(trial.seconds)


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
