"""Go through a large text file in pieces, without holding all of it."""

import os
from collections.abc import Iterator

from pyomo_uncertain.files.text import FileError, FilePath, read_blocks, read_text, tidied

# Enough letters to make NumPy's calls worth their cost, and few enough to stay in the cache.
PIECE_SIZE = 2**18


class Pieces:
    """The text that `read_text` gives, in pieces of whole lines. It can be gone through often.

    A file in UTF-8 is read anew each time. A pipe cannot be, and another encoding is known only
    from all of the bytes, so such a text is held.
    """

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self._path = path
        is_utf8_file = (
            encoding in (None, "utf-8")
            and os.path.isfile(path)
            and all(map(_is_utf8_text, read_blocks(path, PIECE_SIZE)))
        )
        self._held = None if is_utf8_file else read_text(path, encoding)

    def __iter__(self) -> Iterator[str]:
        for text in self._read_anew() if self._held is None else [self._held]:
            start = 0
            while start < len(text):
                end = text.find("\n", start + PIECE_SIZE) + 1 or len(text)
                yield text[start:end]
                start = end

    def whole(self) -> str:
        """The text in one piece."""
        return "".join(self) if self._held is None else self._held

    def _read_anew(self) -> Iterator[str]:
        for block in read_blocks(self._path, PIECE_SIZE):
            try:
                yield tidied(block.decode(), self._path)
            except UnicodeDecodeError:
                cause = "it changed while it was read. Try again once it is written."
                raise FileError(self._path, None, cause) from None


def _is_utf8_text(block: bytes) -> bool:
    """UTF-16 without a mark may pass for UTF-8, but has zeros."""
    try:
        return "\0" not in block.decode()
    except UnicodeDecodeError:
        return False
