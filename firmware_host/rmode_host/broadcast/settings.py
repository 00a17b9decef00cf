"""The `[broadcast]` table of a site file."""

from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from rmode_host.broadcast.keys import check_is_no_secret
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI, Channel
from rmode_host.broadcast.payload import MAX_STATION_NUMBER
from rmode_host.errors import InputError
from rmode_host.files.settings import File

AIS_BAUD = 38_400
LEAST_SLOTS = 5
"""A minute, on each channel. Signing needs twice as many."""
_ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class BroadcastSettings(BaseModel):
    """A site without this table broadcasts nothing."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    port: str = Field(min_length=1)
    """The transponder's serial port or URL."""
    baud: int = Field(default=AIS_BAUD, ge=1200, le=921_600, strict=True)
    station_number: int = Field(default=1, ge=0, le=MAX_STATION_NUMBER, strict=True)
    """By which ships know the site's transmitter."""
    dac: int = Field(default=DEFAULT_DAC, ge=0, le=999, strict=True)
    fi: int = Field(default=DEFAULT_FI, ge=0, le=63, strict=True)
    channel: Annotated[Channel, _ANY_CASE] = Channel.ANY
    interval_s: float = Field(default=5.0, ge=1, le=60, strict=True)
    """Between regular messages, if the slots allow."""
    slots_per_minute: int = Field(default=20, ge=LEAST_SLOTS, le=225, strict=True)
    """A mobile station may use 20. More is for a base station, as its authority allows."""
    max_age_s: float = Field(default=30.0, ge=1, le=120, strict=True)
    """An older correction is withdrawn."""
    retries: int = Field(default=2, ge=0, le=5, strict=True)
    ack_timeout_s: float = Field(default=6.0, ge=0.1, le=30, strict=True)
    """A transponder has 4 s to begin sending."""
    key: File | None = None
    """The file of the private key that signs, from the site file's folder."""

    @model_validator(mode="before")
    @classmethod
    def _holds_no_secret(cls, table: object) -> object:
        """Before the fields are checked, since an error in one quotes its value."""
        check_is_no_secret(str(table))
        return table

    @model_validator(mode="after")
    def _has_slots(self) -> Self:
        check_slots(self.slots_per_minute, self.channel, signed=self.key is not None)
        return self


def check_slots(slots_per_minute: int, channel: Channel, *, signed: bool) -> None:
    """Raises InputError unless there is room for a regular message and for an urgent one."""
    if slots_per_minute < (least := LEAST_SLOTS * channel.copies * (1 + signed)):
        purpose = ("sign" if signed else "send") + " on both channels" * (channel.copies > 1)
        raise InputError(f"needs {least} slots a minute or more to {purpose}")
