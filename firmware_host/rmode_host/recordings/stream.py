"""Bytes from a file, a pipe or a decompressor, with a look ahead that works on all three."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, Any

Warn = Callable[[str], None]

PIECE_BYTES = 1 << 20
_HEADER_REACH = 32
"""Any header can be told from samples by this many bytes."""


class ByteStream:
    """Reads no further ahead than it is asked to, so a live pipe is never waited for in vain.

    A `packed` file ends where unpacking it fails, with a warning, or after `limit` bytes.
    """

    def __init__(
        self,
        file: Any,
        warn: Warn,
        *,
        packed: bool = False,
        limit: int | None = None,
        rewinds: bool = False,
    ) -> None:
        self.random_access: bool = not packed and file.seekable()
        self.rewinds = rewinds or self.random_access
        self._file, self._warn, self._limit = file, warn, limit
        # Each decompressor has errors of its own.
        self._failures = (Exception,) if packed else ()
        self._ahead, self._taken, self._ended = b"", 0, False

    @property
    def left(self) -> int | None:
        """How many bytes are to come, if that is known."""
        if self._limit is not None:
            return self._limit - self._taken + len(self._ahead)
        if not self.random_access:
            return None
        here = self._file.tell()
        return int(self._file.seek(0, io.SEEK_END) - self._file.seek(here)) + len(self._ahead)

    def peek(self, count: int) -> bytes:
        """Fewer only at the end."""
        parts, held = [self._ahead], len(self._ahead)
        while held < count and (part := self._take(count - held)):
            parts.append(part)
            held += len(part)
        self._ahead = b"".join(parts)
        return self._ahead[:count]

    def peek_at(self, offset: int, count: int) -> bytes:
        """Only with `random_access`."""
        if offset >= (self.left or 0):
            return b""
        here = self._file.tell()
        self._file.seek(here - len(self._ahead) + offset)
        found: bytes = self._file.read(count)
        self._file.seek(here)
        return found

    def read(self, count: int) -> bytes:
        found = self.peek(count)
        self._ahead = self._ahead[count:]
        return found

    def pieces(
        self, count: int | None = None, until: Callable[[bytes], int | None] | None = None
    ) -> Iterator[bytes]:
        """`count` bytes or all, as they come. `until` finds a header, before which they stop."""
        reach = _HEADER_REACH if until else 0
        while count is None or count > 0:
            most = PIECE_BYTES if count is None else min(count, PIECE_BYTES)
            # A file never has to be waited for, so its pieces are whole from the first on.
            if len(self._ahead) < (most + reach if self.random_access else reach + 1):
                self._ahead += self._take(most + reach - len(self._ahead))
            self.peek(reach + 1)
            window = self._ahead[: most + reach]
            if (clear := until(window) if until else None) is None:
                clear = len(window) - reach * (not self._ended)
            if not (piece := self.read(min(clear, most))):
                return
            count = None if count is None else count - len(piece)
            yield piece

    def skip(self, count: int | None, until: Callable[[bytes], int | None] | None = None) -> int:
        """Pass over what `pieces` would give, and count it."""
        return sum(map(len, self.pieces(count, until)))

    def as_file(self, stack: ExitStack) -> IO[bytes]:
        """All of it, for a reader that must seek. Nothing but peeks may come before."""
        import tempfile

        file: IO[bytes] = self._file
        if not self.rewinds:
            self._warn("this format cannot be read as it comes, so it is first copied to its end")
            file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            file.writelines(self.pieces())
        file.seek(0)
        return file

    def _take(self, most: int) -> bytes:
        if self._limit is not None:
            most = min(most, self._limit - self._taken)
        try:
            # Unlike read, read1 loses nothing that came before a failure.
            part: bytes = b"" if self._ended or not most else self._file.read1(most)
        except self._failures as error:
            self._warn(f"cut off or damaged after unpacking {self._taken} bytes: {error}")
            part = b""
        self._taken += len(part)
        self._ended = not part
        return part
