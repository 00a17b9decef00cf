"""Runs `rmode toa` and AIS-catcher on the same file of 16-bit IQ, centred between the channels."""

import math
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import BIT_HZ, CENTER_HZ, SLOT_BITS
from rmode_host.errors import InputError
from rmode_sim.ais import Burst, as_cs16, baseband_blocks
from rmode_sim.bench.usage import RMODE, usage_of

RATE_HZ = 96_000


class Run(NamedTuple):
    payloads: list[str]
    """Of the messages that fit one sentence."""
    cpu_s: float
    peak_mb: float
    lines: list[str]
    """All that it printed."""


def write_recording(path: Path, bursts: Sequence[Burst], rng: np.random.Generator) -> float:
    """Returns its length in seconds."""
    seconds = bursts[-1].end_s + 4 * SLOT_BITS / BIT_HZ
    full_scale = 6 * math.sqrt(RATE_HZ) + 10 ** (max(each.cn0_dbhz for each in bursts) / 20)
    with path.open("wb") as file:
        for block in baseband_blocks(bursts, RATE_HZ, seconds, rng):
            file.write(as_cs16(block, full_scale))
    return seconds


def run_toa(path: Path) -> Run:
    options = ["--sample-format", "cs16", "--rate", RATE_HZ, "--center-hz", CENTER_HZ]
    return _run([*RMODE, "toa", path, *options, "--format", "csv"])


def run_peer(peer: Path, path: Path) -> Run:
    """With its default decoder. Simulated ships must never reach its community feed."""
    usage = subprocess.run([peer.resolve(), "-h"], capture_output=True, text=True)
    shares_unasked = not any(
        "-X" in line and "default: off" in line
        for line in (usage.stdout + usage.stderr).splitlines()
    )
    if shares_unasked:
        raise InputError(f"{peer}: its help does not say that sharing (-X) is off by default")
    return _run([peer.resolve(), "-X", "off", "-r", "cs16", path, "-s", RATE_HZ, "-n"])


def _run(command: Sequence[object]) -> Run:
    lines, cpu_s, peak_mb = usage_of(command)
    payloads = [line.split(",")[-2] for line in lines if "!AIVDM,1,1," in line]
    return Run(payloads, cpu_s, peak_mb, lines)
