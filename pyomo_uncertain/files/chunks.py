"""Iterate over a large text file in chunks, without holding all of it in memory."""

import codecs
import os
from collections.abc import Iterator

from pyomo_uncertain.files.text import (
    FileError,
    FilePath,
    bom_encoding,
    count_line_ends,
    normalised,
    read_blocks,
    read_text,
    warn_of_cp1252,
)

# Enough characters to amortise the overhead of NumPy's calls, and few enough for the CPU cache.
CHUNK_SIZE = 2**18


class Chunks:
    """The text that `read_text` gives, in chunks of whole lines. It can be iterated repeatedly.

    Each iteration reads the file again. Where that is impossible, as for a pipe or UTF-16, or where
    a decoding error must be reported, `read_text` reads it once and the text is held in memory.
    """

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self._path = path
        self._encoding = _encoding_by_blocks(path, encoding) if os.path.isfile(path) else None
        self._held = "" if self._encoding else read_text(path, encoding)

    def __iter__(self) -> Iterator[str]:
        for text in self._blocks():
            start = 0
            while start < len(text):
                end = text.find("\n", start + CHUNK_SIZE) + 1 or len(text)
                yield text[start:end]
                start = end

    def joined(self) -> str:
        """The full text as one string."""
        return self._held or "".join(self)

    def _blocks(self) -> Iterator[str]:
        if not self._encoding:
            yield self._held
            return
        try:
            for text in _decoded(self._path, self._encoding):
                yield normalised(text, self._path)
        except UnicodeDecodeError:
            cause = "it changed while it was read. Try again once it is written."
            raise FileError(self._path, None, cause) from None


def _encoding_by_blocks(path: FilePath, named: str | None) -> str | None:
    """The encoding that `read_text` would take, if the file can be read in it block by block."""
    if named is not None and not _keeps_line_ends(named):
        return None
    marked = bom_encoding(next(read_blocks(path, 4), b""))
    given = "utf-8" if marked == "utf-8-sig" else marked or named
    if given is not None:
        return given if _keeps_line_ends(given) and _is_text(path, given) else None
    if _is_text(path, "utf-8"):
        return "utf-8"
    if _is_text(path, "cp1252"):
        _warn_of_first_non_utf8(path)
        return "cp1252"
    return None


def _decoded(path: FilePath, encoding: str) -> Iterator[str]:
    return codecs.iterdecode(read_blocks(path, CHUNK_SIZE), encoding)


def _keeps_line_ends(encoding: str) -> bool:
    try:
        return "\n".encode(encoding) == b"\n"
    except (LookupError, TypeError, ValueError):
        return False


def _is_text(path: FilePath, encoding: str) -> bool:
    """Whether the file decodes without NULs, which would betray UTF-16 with no byte-order mark."""
    try:
        return not any("\0" in text for text in _decoded(path, encoding))
    except UnicodeDecodeError:
        return False


def _warn_of_first_non_utf8(path: FilePath) -> None:
    line = 1
    for block in read_blocks(path, CHUNK_SIZE):
        try:
            line += count_line_ends(block.decode())
        except UnicodeDecodeError as error:
            warn_of_cp1252(path, block.decode("cp1252"), error.start, line)
            return
