"""Read a text file, gzipped or not, in any common encoding, and report errors in it by line."""

import codecs
import difflib
import gzip
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import ParamSpec, TypeVar

from pyomo_uncertain._errors import ArgumentError, ModelError

FilePath = str | os.PathLike[str]
_P = ParamSpec("_P")
_T = TypeVar("_T")

MOST_BYTES = 512 * 2**20  # A memory budget, which also stops a gzip bomb.
_BLOCK_SIZE = 2**22  # Affects only speed: fewer reads against a larger buffer.
_MOST_QUOTED = 60  # Characters of a word in a message, which should stay readable.
_LINE_END = re.compile(r"\r\r\n|\r\n?|\n")
_GAP = re.compile(r"[ \t\r\n,;]")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ModelError):
    """An error in a file. The message starts with the path and, if known, the line."""

    def __init__(self, path: FilePath, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)
        self.line = line

    def __str__(self) -> str:
        path, line, cause = self.args
        return f"{path}, line {line}: {cause}" if line else f"{path}: {cause}"


def warn_of(path: FilePath, line: int | None, cause: str) -> None:
    """Issue a warning that starts with the path and the line, as a FileError does."""
    warnings.warn(str(FileError(path, line, cause)), stacklevel=3)


def within_memory(path: FilePath, read: Callable[_P, _T], *args: _P.args, **kw: _P.kwargs) -> _T:
    """Call `read` with the arguments, and turn a MemoryError into a FileError for `path`."""
    try:
        return read(*args, **kw)
    except MemoryError:
        pass  # No message can be made while the error's traceback holds all that was read.
    cause = "there is not enough memory to read it. Allow more, or use a larger machine."
    raise FileError(path, None, cause)


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The file's text, with every line end as \\n. A byte-order mark overrules `encoding`."""
    return normalised(_decode(_read_bytes(path), path, encoding), path)


def read_blocks(path: FilePath, size: int) -> Iterator[bytes]:
    """The file's decompressed bytes, in blocks of `size` that are extended to the next \\n."""
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MOST_BYTES:
                raise _too_large(path)
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            room = MOST_BYTES
            while start := stream.read(size):
                rest = stream.readline(room)
                room -= len(start) + len(rest)
                if room < 0:
                    raise _too_large(path)
                yield start + rest
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(
            path, None, "the gzip data is damaged or cut short. Copy it again."
        ) from None
    except OSError as error:
        raise FileError(
            path, None, f"it cannot be read: {error.strerror}. Check the path."
        ) from None


def normalised(text: str, path: FilePath) -> str:
    """The text in NFC, with \\n line ends, and no byte-order marks or final Ctrl-Z or NUL."""
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    if "\0" in text:
        raise _not_text(path)
    if "\r" in text:
        text = _LINE_END.sub("\n", text)
    return text


def count_line_ends(text: str) -> int:
    """The number of line ends, in the style of any operating system."""
    return len(_LINE_END.findall(text)) if "\r" in text else text.count("\n")


def bom_encoding(data: bytes | bytearray) -> str | None:
    """The encoding that a byte-order mark at the start stands for."""
    return next((encoding for mark, encoding in _BOMS if data.startswith(mark)), None)


def warn_of_cp1252(path: FilePath, text: str, first_fault: int, first_line: int = 1) -> None:
    """Warn that Windows-1252 is a guess, and show the word at the first byte that is not UTF-8."""
    before, after = text[:first_fault], text[first_fault : first_fault + 30]
    word = _GAP.split(before[-30:])[-1] + _GAP.split(after)[0]
    warn_of(
        path,
        first_line + count_line_ends(before),
        f"this is not UTF-8, so it is read as Windows-1252, which gives {quoted(word)}. Save it as "
        "UTF-8, or name its code page, as in --encoding cp1251 (in Python, encoding=).",
    )


def quoted(word: str) -> str:
    """A word from a file, short enough for a message."""
    return repr(word if len(word) <= _MOST_QUOTED else word[: _MOST_QUOTED - 3] + "...")


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A "Did you mean" with the known name closest to `word`, or `otherwise` if none is close."""
    by_case = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word[:100].casefold(), by_case, n=1)  # Long words are slow.
    return f"Did you mean {quoted(by_case[near[0]])}?" if near else otherwise


def _read_bytes(path: FilePath) -> bytearray:
    data = bytearray()
    for block in read_blocks(path, _BLOCK_SIZE):
        data += block
    return data


def _too_large(path: FilePath) -> FileError:
    cause = f"it is larger than the limit of {MOST_BYTES // 2**20} MiB, packed or unpacked."
    return FileError(path, None, f"{cause} Build a model of this size in Python.")


def _not_text(path: FilePath) -> FileError:
    return FileError(path, None, "it is not a text file. Save it as plain text or CSV.")


def _decode(data: bytearray, path: FilePath, named: str | None) -> str:
    if named is not None:
        _check_encoding(named)
    marked = bom_encoding(data)
    encoding = marked or named or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _as_cp1252(data, path, error.start)
        line = 1 + count_line_ends(data[: error.start].decode(encoding, "ignore"))
    if marked or not named:
        raise FileError(path, line, f"it is not the {encoding} that it seems. Save it as UTF-8.")
    raise FileError(path, line, f"this is not {named}. Name another encoding, or save it as UTF-8.")


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise ArgumentError(
            f"The encoding {encoding!r} is unknown. Name one such as cp1251, gbk or shift_jis."
        ) from None


def _unmarked_utf16(data: bytearray) -> str | None:
    """ASCII in UTF-16 has a NUL in every second byte. Over half as many are taken as evidence."""
    sample = data[:400]  # A few lines are enough to tell.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _as_cp1252(data: bytearray, path: FilePath, first_fault: int) -> str:
    if b"\0" in data.rstrip(b"\x1a\0"):
        raise _not_text(path)
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:  # Five byte values are undefined in Windows-1252.
        text = data.decode("latin-1")
    warn_of_cp1252(path, text, first_fault)
    return text
