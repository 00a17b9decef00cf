"""The channel as an operator sees it: level against delay."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.channel_frames import TAPS_PER_CHIP
from rmode_host.echoes.response import LAGS_NS
from rmode_host.link import SignalPath
from rmode_host.link.channel import TAP_NS, ChannelFrame

FLOOR_DB = -70


class DelayProfile(NamedTuple):
    """Delays count from the first path, or from the tracked peak if no paths were fitted."""

    second: int
    delays_us: NDArray[np.float64]
    levels_db: NDArray[np.float64]
    """The impulse response as the receiver's filter blurs it, against its peak."""
    paths: list[tuple[float, float]]
    """The delay and level of each that was fitted."""


def delay_profile(channel: ChannelFrame, paths: Sequence[SignalPath] = ()) -> DelayProfile:
    """From half a chip before the tracked peak, for two chips. It needs no response.

    The taps' slope is 2 h(t) - h(t - T) - h(t + T), which two chips of it solve for h.
    """
    middle, late = np.diff(channel.taps)[TAPS_PER_CHIP - 1 :].reshape(2, -1)
    sizes = np.abs(np.concatenate([2 * middle + late, middle + 2 * late])) + 1e-12
    levels_db = np.maximum(20 * np.log10(sizes / sizes.max()), FLOOR_DB)
    origin_ns = paths[0].delay_ns if paths else channel.centre_ns
    delays_ns = channel.centre_ns + LAGS_NS[TAPS_PER_CHIP:] - TAP_NS / 2 - origin_ns
    found = [((path.delay_ns - origin_ns) / 1000, path.level_db) for path in paths]
    return DelayProfile(channel.second, delays_ns / 1000, levels_db, found)


def save_profile(profile: DelayProfile, path: Path, title: str = "The channel") -> None:
    """In the format that the name ends with. A viewer never finds the file half written."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(profile.delays_us, profile.levels_db, label="as received")
    if profile.paths:
        delays_us, levels_db = zip(*profile.paths, strict=True)
        axes.vlines(delays_us, FLOOR_DB, levels_db, color="C1")
        axes.plot(delays_us, levels_db, "o", color="C1", label="fitted paths")
        axes.legend(loc="upper right")
    backing = {"facecolor": "white", "edgecolor": "C1", "pad": 2}
    for delay_us, level_db in profile.paths[1:]:
        words = f"{delay_us:.1f} µs, {level_db:.0f} dB"
        axes.annotate(words, (delay_us, level_db), (7, 7), textcoords="offset points", bbox=backing)
    origin = "first path" if profile.paths else "tracked peak"
    axes.set(xlabel=f"Delay after the {origin} (µs)", ylabel="Level (dB)", ylim=(FLOOR_DB, 5))
    axes.set_title(f"{title}, second {profile.second}")
    axes.grid(alpha=0.3)
    unfinished = path.with_name(f"{path.name}.part")
    figure.savefig(unfinished, format=path.suffix[1:].lower(), dpi=120)
    unfinished.replace(path)
