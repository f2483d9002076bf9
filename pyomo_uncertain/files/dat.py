"""Prepare a .dat file for Pyomo's parser, which takes only ASCII outside quotation marks."""

import re

from pyomo_uncertain.files.text import FileError, FilePath, quoted, read_text

_PIECE = re.compile(
    r"""(?P<kept>"[^"]*"|'[^']*'|#[^\n]*|/\*.*?\*/)|(?P<gap>[^\S\x00-\x7f])"""
    r"|(?P<word>\w+|[^\x00-\x7f])",
    re.DOTALL,
)


def read_dat(path: FilePath, encoding: str | None) -> str:
    """The file's text, with plain spaces for the no-break ones that pasting brings."""
    text = read_text(path, encoding)

    def plain(piece: re.Match[str]) -> str:
        if piece.lastgroup == "word" and not piece[0].isascii():
            raise FileError(
                path,
                text.count("\n", 0, piece.start()) + 1,
                f"{quoted(piece[0])} is not ASCII, which Pyomo reads only between quotation marks. "
                "Put a name in them, and retype anything else.",
            )
        return " " if piece.lastgroup == "gap" else piece[0]

    return text if text.isascii() else _PIECE.sub(plain, text)
