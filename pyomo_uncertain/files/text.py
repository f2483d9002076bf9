"""Read a text file as people save it: gzipped or not, in any common encoding."""

import codecs
import difflib
import gzip
import os
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from pyomo_uncertain._errors import ModelError

FilePath = str | os.PathLike[str]

MOST_BYTES = 512 * 2**20
_CHUNK = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ModelError):
    """A fault in a file, told with its place."""

    def __init__(self, path: FilePath, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)
        self.line = line

    def __str__(self) -> str:
        path, line, cause = self.args
        return f"{path}, line {line}: {cause}" if line else f"{path}: {cause}"


def read_text(path: FilePath) -> str:
    """The file's text, with every line end as \\n."""
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MOST_BYTES:
                raise _too_large(path)
            is_packed = file.peek(2)[:2] == b"\x1f\x8b"
            data = _read_within_limit(gzip.GzipFile(fileobj=file) if is_packed else file, path)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(
            path, None, "the gzip data is damaged or cut short. Copy it again."
        ) from None
    except OSError as error:
        raise FileError(
            path, None, f"it cannot be read: {error.strerror}. Check the path."
        ) from None
    text = _decode(data, path).replace("\ufeff", "").rstrip("\x1a\0")
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    if "\0" in text:
        raise FileError(path, None, "it is not a text file. Save it as plain text or CSV.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def quoted(word: str) -> str:
    """A word from a file, short enough for a message."""
    return repr(word if len(word) <= 60 else word[:57] + "...")


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """The sentence that offers a near miss, or else another one."""
    by_case = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word[:100].casefold(), by_case, n=1)
    return f"Did you mean {quoted(by_case[near[0]])}?" if near else otherwise


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, path: FilePath) -> bytearray:
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk
        if len(data) > MOST_BYTES:
            raise _too_large(path)
    return data


def _too_large(path: FilePath) -> FileError:
    cause = f"it is larger than the limit of {MOST_BYTES // 2**20} MiB, packed or unpacked."
    return FileError(path, None, f"{cause} Build a model of this size in Python.")


def _decode(data: bytearray, path: FilePath) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not encodings and max(even, odd) > len(data[:400]) / 4:  # UTF-16 without its mark.
        encodings = ["utf-16-le" if odd > even else "utf-16-be"]
    for encoding in encodings or ("utf-8", "cp1252", "latin-1"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise FileError(path, None, f"it is not the {encodings[0]} that it seems. Save it as UTF-8.")
