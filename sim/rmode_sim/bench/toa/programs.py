"""Runs `rmode toa` and AIS-catcher on the same file of raw IQ, centred between the channels."""

import math
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, SLOT_BITS
from rmode_host.errors import InputError
from rmode_sim.ais import Burst, as_cs16, baseband_blocks
from rmode_sim.bench.usage import RMODE, usage_of

RATE_HZ = 96_000


class Raw(NamedTuple):
    path: Path
    """Its suffix is `.cs16` or `.cu8`."""
    rate_hz: int = RATE_HZ


class Run(NamedTuple):
    payloads: list[str]
    """Of the messages that fit one sentence."""
    cpu_s: float
    peak_mb: float
    lines: list[str]
    """All that it printed."""


def write_recording(raw: Raw, bursts: Sequence[Burst], rng: np.random.Generator) -> float:
    """Returns its length in seconds."""
    seconds = bursts[-1].end_s + 4 * SLOT_BITS / BIT_HZ
    full_scale = 6 * math.sqrt(raw.rate_hz) + 10 ** (max(each.cn0_dbhz for each in bursts) / 20)
    quantise = _as_cu8 if raw.path.suffix == ".cu8" else as_cs16
    with raw.path.open("wb") as file:
        for block in baseband_blocks(bursts, raw.rate_hz, seconds, rng):
            file.write(quantise(block, full_scale))
    return seconds


def _as_cu8(samples: NDArray[np.complex64], full_scale: float) -> bytes:
    counts = np.rint(127.5 * (1 + samples.view(np.float32) / full_scale))
    return np.asarray(np.clip(counts, 0, 255), np.uint8).tobytes()


def run_toa(raw: Raw) -> Run:
    options = ["--rate", raw.rate_hz, "--center-hz", CENTER_HZ, "--format", "csv"]
    return _run([*RMODE, "toa", raw.path, *options])


def run_peer(peer: Path, raw: Raw, *options: str) -> Run:
    """Simulated ships must never reach its community feed."""
    usage = subprocess.run([peer.resolve(), "-X", "off", "-h"], capture_output=True, text=True)
    shares_unasked = not any(
        "-X" in line and "default: off" in line
        for line in (usage.stdout + usage.stderr).splitlines()
    )
    if shares_unasked:
        raise InputError(f"{peer}: its help does not say that sharing (-X) is off by default")
    source = ["-r", raw.path.suffix[1:], raw.path, "-s", raw.rate_hz]
    return _run([peer.resolve(), "-X", "off", *source, *options, "-n"])


def _run(command: Sequence[object]) -> Run:
    lines, cpu_s, peak_mb = usage_of(command)
    payloads = [line.split(",")[-2] for line in lines if "!AIVDM,1,1," in line]
    return Run(payloads, cpu_s, peak_mb, lines)
