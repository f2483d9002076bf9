"""Prepare a .dat file for Pyomo's parser, which takes only ASCII outside quotation marks."""

import re

from pyomo_uncertain.files.text import FileError, FilePath, quoted, read_text

_TOKEN = re.compile(
    r"""(?P<kept>"[^"]*"|'[^']*'|#[^\n]*|/\*.*?\*/)|(?P<gap>[^\S\x00-\x7f])"""
    r"|(?P<word>\w+|[^\x00-\x7f])",
    re.DOTALL,
)


def read_dat(path: FilePath, encoding: str | None) -> str:
    """The file's text, with ASCII spaces for Unicode ones outside strings and comments."""
    text = read_text(path, encoding)

    def plain(token: re.Match[str]) -> str:
        if token.lastgroup == "word" and not token[0].isascii():
            raise FileError(
                path,
                text.count("\n", 0, token.start()) + 1,
                f"{quoted(token[0])} is not ASCII, which Pyomo reads only between quotation marks. "
                "Put a name in them, and retype anything else.",
            )
        return " " if token.lastgroup == "gap" else token[0]

    return text if text.isascii() else _TOKEN.sub(plain, text)
