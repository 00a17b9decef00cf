"""The words that commands take for the gateware's settings. Plain Python.

Each `...Name` has the members of the setting that it stands for: `Discriminator[word.name]`.
"""

from enum import StrEnum

__all__ = [
    "AdcCoding",
    "AdcOrder",
    "ChannelsName",
    "DiscriminatorName",
    "OscillatorName",
    "QErrUseName",
]


class AdcCoding(StrEnum):
    OFFSET_BINARY = "offset-binary"
    TWOS_COMPLEMENT = "twos-complement"


class AdcOrder(StrEnum):
    """Which end of the sample is wired to the pin `adc_data 0`."""

    LSB_FIRST = "lsb-first"
    MSB_FIRST = "msb-first"


class ChannelsName(StrEnum):
    BOTH = "both"
    A = "a"
    B = "b"


class DiscriminatorName(StrEnum):
    NARROW = "narrow"
    PAPER = "paper"


class OscillatorName(StrEnum):
    PRS10 = "prs10"
    FE5680A = "fe5680a"
    EXTERNAL = "external"


class QErrUseName(StrEnum):
    ADD = "add"
    SUBTRACT = "subtract"
    IGNORE = "ignore"
