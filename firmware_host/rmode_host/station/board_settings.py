"""Keeps a receiver's settings in force. A board forgets them at reset."""

from typing import NamedTuple

from rmode_gateware.clock_plan import QErrUse, cable_delay_of
from rmode_gateware.frames import (
    ReceiverFrame,
    SetCableDelay,
    SetDiscriminator,
    SetIf,
    SetQErr,
    encode,
)
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_host.asf.site import Receiver


class _Settings(NamedTuple):
    cable_delay: int
    q_err: int
    if_word: int
    discriminator: int


_COMMANDS = SetCableDelay, SetQErr, SetIf, SetDiscriminator


class SettingsKeeper:
    """What the site file leaves open stays as it was in the design's first frame.

    A lost cable delay moves the board's PPS, and would pass for ASF.
    """

    def __init__(self, receiver: Receiver) -> None:
        self._given: dict[str, int] = {}
        if receiver.cable_delay_ns is not None:
            self._given["cable_delay"] = cable_delay_of(receiver.cable_delay_ns)
        if receiver.q_err:
            self._given["q_err"] = QErrUse[receiver.q_err.upper()]
        if receiver.if_hz is not None:
            self._given["if_word"] = if_word_of(receiver.if_hz)
        if receiver.discriminator:
            self._given["discriminator"] = Discriminator[receiver.discriminator.upper()]
        self._design: int | None = None
        self._wanted = _Settings(0, 0, 0, 0)

    def commands(self, frame: ReceiverFrame) -> bytes:
        """What would put the board right; nothing if it is."""
        clock, tuning = frame.status.clock_settings, frame.settings
        shown = clock.cable_delay, clock.q_err, tuning.if_word, tuning.discriminator
        if frame.status.design_hash != self._design:
            self._design = frame.status.design_hash
            self._wanted = _Settings(*shown)._replace(**self._given)
        if shown == self._wanted:
            return b""
        changes = zip(_COMMANDS, shown, self._wanted, strict=True)
        return b"".join(
            encode(command(wanted)) for command, now, wanted in changes if now != wanted
        )
