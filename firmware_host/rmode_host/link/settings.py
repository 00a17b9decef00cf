"""Changes a board's settings, and confirms each from the frames that follow."""

import time
from collections.abc import Sequence

from rmode_gateware.beacon_frames import Switch
from rmode_gateware.frames import (
    AisFrame,
    BeaconFrame,
    ReceiverFrame,
    SelfTestFrame,
    SetCableDelay,
    SetChannels,
    SetDiscriminator,
    SetIf,
    SetQErr,
    SetSnapshots,
    SetTransmitter,
    TransmitterFrame,
    TwoWayFrame,
    VdesFrame,
    encode,
)
from rmode_gateware.selftest_plan import SetSignalDelay, SetSignalNoise
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_gateware.two_way_frames import SetTimeSource
from rmode_host.errors import InputError
from rmode_host.link.deframe import Deframer
from rmode_host.link.kinds import STATION_KINDS, StationFrame
from rmode_host.link.port import Port
from rmode_host.link.supervisor import reference_trouble

Command = (
    SetIf
    | SetDiscriminator
    | SetTransmitter
    | SetChannels
    | SetSnapshots
    | SetCableDelay
    | SetQErr
    | SetSignalDelay
    | SetSignalNoise
    | SetTimeSource
)
_SUBJECTS: dict[type, str] = {
    SetIf: "IF",
    SetDiscriminator: "discriminator",
    SetTransmitter: "transmitter",
    SetChannels: "AIS channels",
    SetSnapshots: "snapshots",
    SetSignalDelay: "signal of its own to delay",
    SetSignalNoise: "signal of its own to add noise to",
    SetTimeSource: "time but that of GNSS",
}


def apply_settings(port: Port, commands: Sequence[Command], timeout_s: float) -> StationFrame:
    """Send `commands` until a frame shows them all in force, and return that frame.

    They go out before any frame is seen, so that switching RF off never waits. A board ignores
    commands meant for another kind of station. Raises InputError if no frame confirms them.
    """
    message = b"".join(map(encode, commands))
    deframer, deadline_s = Deframer(), time.monotonic() + timeout_s
    cause = "no frame came; check the port, --baud and the board's 10 MHz reference"
    port.write(message)
    while time.monotonic() < deadline_s:
        records = deframer.feed(port.read().data)
        if frames := [record for record in records if isinstance(record, StationFrame)]:
            if all(_shows(port.name, frames[-1], command) for command in commands):
                return frames[-1]
            cause = "the board still reports other settings; check the wire to its serial input"
            port.write(message)
        elif held := [record for record in records if isinstance(record, SupervisorFrame)]:
            cause = reference_trouble(held[-1])
        elif deframer.unknown_versions:
            version = max(deframer.unknown_versions)
            raise InputError(f"{port.name}: this release cannot read frames of version {version}")
    raise InputError(f"{port.name}: not confirmed in {timeout_s:g} s: {cause}")


def _shows(port_name: str, frame: StationFrame, command: Command) -> bool:
    match frame, command:
        case _, SetCableDelay(cable_delay):
            return frame.status.clock_settings.cable_delay == cable_delay
        case _, SetQErr(q_err):
            return frame.status.clock_settings.q_err == q_err
        case ReceiverFrame() | SelfTestFrame() | AisFrame() | VdesFrame() as tuned, SetIf(if_word):
            return tuned.settings.if_word == if_word
        case ReceiverFrame() | SelfTestFrame() as bpsk, SetDiscriminator(discriminator):
            return bpsk.settings.discriminator == discriminator
        case SelfTestFrame(signal=signal), SetSignalDelay(delay):
            return signal.delay == delay
        case SelfTestFrame(signal=signal), SetSignalNoise(noise):
            return signal.noise == noise
        case TransmitterFrame(enabled=enabled), SetTransmitter(wanted):
            return enabled == wanted
        case BeaconFrame(report=report), SetTransmitter(wanted):
            return (report.switch == Switch.ON) == wanted
        case TwoWayFrame(turns=turns), SetTransmitter(wanted):
            return turns.enabled == wanted
        case TwoWayFrame(time_source=time_source), SetTimeSource(wanted):
            return time_source == wanted
        case AisFrame(settings=ais), SetChannels(channels):
            return ais.channels == channels
        case AisFrame(settings=ais), SetSnapshots(snapshots):
            return ais.snapshots == snapshots
    kind, subject = STATION_KINDS[type(frame)], _SUBJECTS[type(command)]
    raise InputError(f"{port_name}: this board is {kind}, and has no {subject}")
