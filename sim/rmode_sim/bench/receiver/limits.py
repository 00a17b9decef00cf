"""What the tracked delay cannot stand: an echo, a tone on a line of the code, weakness."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from rmode_gateware.plan import Discriminator
from rmode_gateware.stations import DEFAULT_SETTINGS
from rmode_host.geodesy import METRES_PER_NS
from rmode_sim.bench.figures import BenchOptions, Figure
from rmode_sim.channel import Channel, Echo, Tone
from rmode_sim.stations.receiver import measurements, receiver_station, serial_bytes

_DELAY_NS = 50_000.0
_LOCKING_SECONDS = 3
_WEAK_SECONDS = 20


def measure(options: BenchOptions) -> Iterator[Figure]:
    echoing = Channel(_DELAY_NS, echo=Echo(delay_ns=10_000, gain_db=-10))
    for discriminator in Discriminator:
        error_m = fmean(_errors_m(echoing, 1, options, discriminator))
        case = f"10 us late, 10 dB down, in phase; {discriminator.name.lower()}"
        yield Figure("error from an echo", error_m, "m", None, case)
    on_a_line = Channel(_DELAY_NS, tone=Tone(offset_hz=5000, power_db=-20))
    error_m = fmean(_errors_m(on_a_line, 1, options))
    yield Figure("error from a tone", error_m, "m", None, "20 dB down, 5 kHz from the carrier")
    for cn0_dbhz in 35, 33, 31:
        errors_m = _errors_m(
            Channel(_DELAY_NS, cn0_dbhz, seed=options.seed), _WEAK_SECONDS, options
        )
        share = 100 * len(errors_m) / _WEAK_SECONDS
        yield Figure(f"seconds valid at {cn0_dbhz} dB-Hz", share, "%", None, f"of {_WEAK_SECONDS}")


def _errors_m(
    channel: Channel,
    seconds: int,
    options: BenchOptions,
    discriminator: Discriminator = Discriminator.NARROW,
) -> list[float]:
    """Of the valid ones among so many seconds, once the receiver has had time to lock."""
    station = receiver_station(
        options.engine, replace(DEFAULT_SETTINGS, discriminator=discriminator)
    )
    heard = list(measurements(serial_bytes(station, channel.blocks(_LOCKING_SECONDS + seconds))))
    delays_ns = (each.delay_ns for each in heard[_LOCKING_SECONDS:])
    return [METRES_PER_NS * (delay - _DELAY_NS) for delay in delays_ns if delay is not None]
