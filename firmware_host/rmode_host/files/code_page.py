"""A codec that reads UTF-8 as UTF-8, and uses a code page only for text that needs it.

One `--encoding` serves all of a command's files, and those that rmode wrote are UTF-8.
"""

import codecs
import re
from contextlib import suppress
from functools import partial

_PREFIX = "utf_8_or_"
_ASCII = bytes(range(128))
_LONGEST_WAIT_BYTES = 1 << 16
_BEYOND_LATIN = re.compile("[\u0100-\u07ff]")
_THREE_BYTES = re.compile("[\u0800-\U0010ffff]")


def only_where_needed(code_page: str) -> str:
    """The name of the codec. An encoding that does not extend ASCII is left as it is."""
    with suppress(UnicodeError):
        if _ASCII.decode(code_page) == _ASCII.decode():
            return _PREFIX + codecs.lookup(code_page).name
    return code_page


class _Decoder(codecs.BufferedIncrementalDecoder):
    """Judges whole lines. Once some have shown the code page, it holds to the end."""

    def __init__(self, code_page: str, errors: str = "strict") -> None:
        super().__init__(errors)
        self._code_page = code_page
        self._legacy: codecs.IncrementalDecoder | None = None

    def _buffer_decode(self, data: bytes, errors: str, final: bool) -> tuple[str, int]:  # type: ignore[override]
        if not self._legacy:
            whole = final or len(data) > _LONGEST_WAIT_BYTES
            lines = data if whole else data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
            with suppress(UnicodeError):
                text, used = codecs.utf_8_decode(lines, "strict", final)
                if not self._is_coincidence(text, lines[:used]):
                    return text, used
            self._legacy = codecs.getincrementaldecoder(self._code_page)(errors)
        return self._legacy.decode(data, final), len(data)

    def _is_coincidence(self, text: str, data: bytes) -> bool:
        """A few Chinese characters in GBK can pass for the UTF-8 of rare letters."""
        if not _BEYOND_LATIN.search(text) or _THREE_BYTES.search(text):
            return False
        legacy = data.decode(self._code_page, "replace")
        return len(legacy) == len(text) and "\ufffd" not in legacy


def _find(name: str) -> codecs.CodecInfo | None:
    if not name.startswith(_PREFIX):
        return None
    page = codecs.lookup(name.removeprefix(_PREFIX))
    decoder = partial(_Decoder, page.name)
    return codecs.CodecInfo(page.encode, page.decode, incrementaldecoder=decoder, name=name)


codecs.register(_find)
