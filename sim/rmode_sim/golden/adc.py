"""The ADC's decoder, and the tap that sends its raw words."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import (
    BLOCK_LEAD_CLOCKS,
    BLOCK_WORDS,
    OVER_RANGE_BIT,
    PART_WORDS,
    USUAL_WIRING,
    AdcPrefix,
    AdcWiring,
    SendAdc,
)
from rmode_gateware.frames import Kind, envelope
from rmode_gateware.plan import ADC_BITS

__all__ = ["AdcTapModel", "pins_of", "samples_of"]

_HALF = 1 << ADC_BITS - 1
_MIRRORED = np.array([int(f"{n:0{ADC_BITS}b}"[::-1], 2) for n in range(2 * _HALF)], np.int16)


def pins_of(samples: NDArray[np.int16], wiring: AdcWiring) -> NDArray[np.int16]:
    """What an ADC wired this way puts on the pins."""
    code = ((~samples if wiring.inverted else samples) + _HALF * wiring.offset_binary) % (2 * _HALF)
    return _MIRRORED[code] if wiring.msb_first else code


def samples_of(pins: NDArray[np.int16], wiring: AdcWiring) -> NDArray[np.int16]:
    """What an `AdcDecoder` makes of them."""
    code = _MIRRORED[pins] if wiring.msb_first else pins
    samples = (code if wiring.offset_binary else code ^ _HALF) - _HALF
    return (~samples if wiring.inverted else samples).astype(np.int16)


class AdcTapModel:
    """Its link is never full, so a block's frames all come with its last sample."""

    def __init__(self, wiring: AdcWiring = USUAL_WIRING) -> None:
        self._wiring = wiring
        self._trigger: int | None = None
        self._recorded: NDArray[np.int16] | None = None

    def request(self, command: SendAdc) -> None:
        if self._recorded is None:
            self._trigger = command.trigger

    def feed(
        self, samples: NDArray[np.int16], clipped: NDArray[np.bool_] | None = None
    ) -> list[bytes]:
        start = 0
        if self._trigger is not None and (reached := samples >= self._trigger).any():
            start = int(reached.argmax()) + 1
            self._trigger, self._recorded = None, np.zeros(0, np.int16)
        if self._recorded is None:
            return []
        wanted = slice(start, start + BLOCK_LEAD_CLOCKS + BLOCK_WORDS - len(self._recorded))
        words = pins_of(samples[wanted], self._wiring)
        if clipped is not None:
            words |= clipped[wanted].astype(np.int16) << OVER_RANGE_BIT
        self._recorded = np.concatenate([self._recorded, words])
        if len(block := self._recorded[BLOCK_LEAD_CLOCKS:]) < BLOCK_WORDS:
            return []
        self._recorded = None
        return [
            envelope(Kind.ADC, AdcPrefix(number, self._wiring).pack() + part.tobytes())
            for number, part in enumerate(block.astype("<u2").reshape(-1, PART_WORDS))
        ]
