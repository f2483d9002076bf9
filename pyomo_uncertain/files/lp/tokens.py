"""Split a file in CPLEX's LP format into sections of tokens."""

import re
from typing import NamedTuple

from pyomo_uncertain.files.text import FileError, FilePath, quoted, warn_of

_HEADINGS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "other": r"semi(?:-continuous|s)?|sos[12]?|(?:lazy|general)\s+constraints|user\s+cuts|pwlobj",
    "end": r"end",
}
# In reverse order, "General Constraints" is tried before "General".
_ANY_HEADING = "|".join(
    f"(?P<{name}>{_HEADINGS[name]})" for name in sorted(_HEADINGS, reverse=True)
)
_HEADING = re.compile(rf"\s*(?:{_ANY_HEADING})(?:\s*:?\s*$|\s+(?=[^\s:<>=]))", re.IGNORECASE)
_NAME_PART = r"[^\s+\-<>=:*^\[\]]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![0-9.,]))"
    r"|(?P<sign>[+-])|(?P<sense><=|=<|>=|=>|==|[<>=])|(?P<colon>:)"
    rf"|(?P<name>(?![0-9.,]){_NAME_PART}(?:{_NAME_PART}|\[[^\s\[\]*^]*\])*)|(?P<other>\S+)"
)
_LABEL_END = re.compile(r"\s*:")
# The format allows these in a name, but they are far likelier to be arithmetic.
_ARITHMETIC = re.compile(r"^[(%/]|/[0-9.]+$|[−–×·≤≥]|\([^)]*$|^[^(]*\)")
# A comment runs from \* to *\ if no backslash is between them, and else from \ to the line end.
_COMMENT = re.compile(r"\\\*(?:[^\\]*\*\\)|\\[^\n]*")
_COMMENT_OR_WORD = re.compile(rf"{_COMMENT.pattern}|([^\s\\]+)")


class Token(NamedTuple):
    """`kind` is number, sign, sense, colon or name. Each section closes with one of kind end."""

    kind: str
    text: str
    line: int


def starts_as_lp(text: str) -> bool:
    """Whether the first word that is no comment opens an LP file."""
    first = next((found[1] for found in _COMMENT_OR_WORD.finditer(text) if found[1]), "")
    heading = _HEADING.match(first)
    return heading is not None and heading.lastgroup in ("minimize", "maximize")


def sections_of(path: FilePath, text: str) -> list[tuple[str, list[Token]]]:
    """Each section's kind and tokens, in the file's order."""
    sections: list[tuple[str, list[Token]]] = []
    variables: set[str] = set()
    lines = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text).split("\n")
    for line, words in enumerate(lines, start=1):
        heading = _HEADING.match(words)
        if heading and _is_heading(heading, words, sections):
            if heading[0].strip() in variables:
                cause = (
                    f"{quoted(heading[0].strip())} may be a heading or the variable of that name."
                )
                raise FileError(path, line, f"{cause} Rename the variable.")
            sections.append((str(heading.lastgroup), []))
            words = words[heading.end() :]
        if sections and sections[-1][0] == "end":
            _check_after_end(path, line, [words, *lines[line:]])
            break
        for found in _TOKEN.finditer(words):
            token = Token(str(found.lastgroup), found[0], line)
            _check(path, token, sections[-1][0] if sections else None)
            sections[-1][1].append(token)
            if token.kind == "name" and not _LABEL_END.match(words, found.end()):
                variables.add(token.text)
    if not sections or sections[-1][0] != "end":
        last = len(lines) - (not lines[-1])
        raise FileError(path, last, "End is missing, so the file may be cut short.")
    for _, tokens in sections:
        tokens += [Token("end", "the end of the section", tokens[-1].line if tokens else 0)] * 2
    return sections


def _is_heading(
    heading: re.Match[str], words: str, sections: list[tuple[str, list[Token]]]
) -> bool:
    """Whether a keyword that starts a line is a heading, and not a variable called bin or max."""
    if not words[heading.end() :].strip():
        return True
    if heading.lastgroup in ("minimize", "maximize"):
        return not sections
    if heading.lastgroup == "rows":
        return len(sections) == 1
    following = words[heading.end() :].split()[0].lower()
    is_term = following[0] in "+-" or following == "free"
    return not words[0].isspace() and (heading.lastgroup == "bounds" or not is_term)


def _check_after_end(path: FilePath, first_line: int, rest: list[str]) -> None:
    """Warn of the text after End, and refuse a section of the model there."""
    stray = []
    for line, words in enumerate(rest, start=first_line):
        heading = _HEADING.match(words)
        if heading and heading.lastgroup != "end" and _is_heading(heading, words, []):
            cause = f"{quoted(heading[0].strip())} stands after End. Move it up, or remove it."
            raise FileError(path, line, cause)
        if words.strip() and words.strip().lower() != "end":
            stray.append((line, words.split()[0]))
    if stray:
        line, word = stray[0]
        cause = f"the text from {quoted(word)} on stands after End, and is passed over."
        warn_of(path, line, f"{cause} If it is part of the model, move it up.")


def _check(path: FilePath, token: Token, section: str | None) -> None:
    word = quoted(token.text)
    if section is None:
        cause = f"{word} stands before Minimize or Maximize. Start a comment with \\."
    elif section == "other":
        cause = "only linear rows, bounds and integers can be read. Reformulate this section."
    elif token.kind == "name" and _ARITHMETIC.search(token.text):
        cause = f"{word} looks like arithmetic, which this format lacks. Multiply it out, as 0.5 x."
    elif token.kind != "other":
        return
    elif token.text[0] in "[*^":
        cause = f"{word} starts a product, and only linear terms can be read. Write them as 3 x."
    else:
        cause = f"{word} is neither a number nor a name. Write numbers such as 1.5 or 2e-3."
    raise FileError(path, token.line, cause)
