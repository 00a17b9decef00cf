"""Reads ADC captures: little-endian int16 at 10 MS/s, with sample 0 on a PPS."""

import os
import stat
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import ADC_BITS, CLOCK_HZ, PERIOD_CLOCKS
from rmode_host.errors import InputError

_SAMPLE = np.dtype("<i2")
_FULL_SCALE = 1 << ADC_BITS - 1


class Capture:
    """The samples in an open file or pipe, one code period at a time.

    A file's length is checked at once, and a pipe's when it ends. It must hold `least_samples`.
    """

    def __init__(self, file: IO[bytes], name: str, least_samples: int = CLOCK_HZ) -> None:
        self._file, self._name, self._least_samples = file, name, least_samples
        self.samples_read = 0
        self.seconds: float | None = None
        """Its length, where that is known beforehand."""
        if file.isatty():
            raise InputError(f"{name}: is a terminal; name a capture file, or pipe one in")
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            self._check_length(status.st_size)
            self.seconds = status.st_size / _SAMPLE.itemsize / CLOCK_HZ

    @property
    def seconds_read(self) -> float:
        return self.samples_read / CLOCK_HZ

    def __iter__(self) -> Iterator[NDArray[np.int16]]:
        length = 0
        while data := self._file.read(PERIOD_CLOCKS * _SAMPLE.itemsize):
            length += len(data)
            block = np.frombuffer(data, _SAMPLE, len(data) // _SAMPLE.itemsize)
            self._check_values(block)
            self.samples_read += len(block)
            yield block
        self._check_length(length)

    def _check_length(self, length: int) -> None:
        samples, spare = divmod(length, _SAMPLE.itemsize)
        if spare:
            raise InputError(
                f"{self._name}: ends in half a sample, after {length} bytes;"
                " a capture is made of 16-bit samples"
            )
        if samples < self._least_samples:
            least_s = self._least_samples / CLOCK_HZ
            span = "a whole second" if least_s == 1 else f"{least_s:g} s"
            raise InputError(
                f"{self._name}: holds {samples} samples, and one measurement takes {span},"
                f" which is {self._least_samples}"
            )

    def _check_values(self, block: NDArray[np.int16]) -> None:
        if block.min(initial=0) >= -_FULL_SCALE and block.max(initial=0) < _FULL_SCALE:
            return
        first = int(np.argmax((block < -_FULL_SCALE) | (block >= _FULL_SCALE)))
        raise InputError(
            f"{self._name}: sample {self.samples_read + first} is {block[first]}, beyond the ADC's"
            f" {ADC_BITS} bits ({-_FULL_SCALE} to {_FULL_SCALE - 1}); {_likely_cause(block)}"
        )


def _likely_cause(block: NDArray[np.int16]) -> str:
    spare_bits = 8 * _SAMPLE.itemsize - ADC_BITS
    if not np.any(block & (1 << spare_bits) - 1):
        return f"the samples look left-justified: divide them by {1 << spare_bits}"
    if block.min() >= 0 and block.max() < 2 * _FULL_SCALE:
        return f"the samples look like offset binary: subtract {_FULL_SCALE}"
    swapped = block.byteswap()
    if swapped.min() >= -_FULL_SCALE and swapped.max() < _FULL_SCALE:
        return "the samples look big-endian: swap their bytes"
    return "a capture is signed little-endian int16 with no header"
