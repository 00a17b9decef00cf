"""FLAC and the other lossless sound files, by way of soundfile."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import IO

from rmode_host.recordings.samples import Contents, SampleLayout, promised
from rmode_host.recordings.stream import ByteStream, Warn

_LOSSLESS = ("PCM", "FLOAT", "DOUBLE", "ALAC")
_READ_SAMPLES = 4096
"""A read that meets damage gives nothing, so each is no longer than a usual FLAC frame."""
_UNKNOWN_SAMPLES = 1 << 60


def read_sound(stream: ByteStream, stack: ExitStack, warn: Warn) -> Contents:
    """Raises ValueError with the cause."""
    import soundfile

    class ForwardOnly(soundfile.SoundFile):
        """soundfile seeks after each read, which fails in a FLAC whose length is not as stated."""

        def seekable(self) -> bool:
            return False

    file = stream.as_file(stack)
    try:
        sound = stack.enter_context(ForwardOnly(_Source(file)))
    except soundfile.LibsndfileError as error:
        raise ValueError(f"a sound file that cannot be read: {error.error_string}") from None
    if not sound.subtype.startswith(_LOSSLESS):
        raise ValueError(f"this is {sound.subtype_info}, which is lossy; record as WAV or FLAC")
    if sound.channels > 2:
        raise ValueError(f"has {sound.channels} channels; give one of audio, or two")
    if "(should be" in sound.extra_info:  # libsndfile mends a wrong length, and only logs it.
        warn("is cut off, or its header has the wrong length")
    layout = SampleLayout(
        "=f4",
        sound.channels,
        None if sound.channels == 2 else False,
        sound.samplerate,
        byte_count=4 * sound.channels * sound.frames if sound.frames < _UNKNOWN_SAMPLES else None,
    )

    def pieces() -> Iterator[bytes]:
        done = 0
        try:
            # Asking for more than is left would run into any tag at the end, and fail.
            while len(block := sound.read(min(_READ_SAMPLES, sound.frames - done), "float32")):
                done += len(block)
                yield block.tobytes()
        except soundfile.LibsndfileError as error:
            warn(f"what follows sample {done} is left out: {error.error_string}")
        else:
            if (unread := -file.tell() + file.seek(0, io.SEEK_END)) > 0:
                warn(f"{unread} bytes or more that follow sample {done} are left out")

    return Contents(layout, promised(pieces(), layout, warn), layout.byte_count)


class _Source:
    """The file without its name, from which soundfile would guess the format."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        # A damaged header can point anywhere, and an exception cannot pass through libsndfile.
        with suppress(OSError, ValueError):
            self._file.seek(offset, whence)
