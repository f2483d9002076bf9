"""Cut an MPS file into its sections, and their lines into words."""

import math
import re

from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion

Line = tuple[int, list[str]]
Sections = dict[str, list[Line]]

_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_KNOWN = (*_WITH_ARGUMENT, "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_NOT_LINEAR = (
    "QUADOBJ",
    "QMATRIX",
    "QSECTION",
    "QCMATRIX",
    "CSECTION",
    "SOS",
    "SETS",
    "INDICATORS",
)
_FIRST_WORD = re.compile(r"^[^\S\n]*([^\s*]\S*)", re.MULTILINE)
_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_GAPS = (slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39), slice(47, 49), slice(61, 72))


def starts_as_mps(text: str) -> bool:
    """Whether the first word that is no comment opens an MPS file."""
    first = _FIRST_WORD.search(text)
    return first is not None and first[1].upper() in (*_WITH_ARGUMENT, "ROWS")


def sections_of(path: FilePath, whole: str, fixed: bool) -> Sections:
    """Each section's lines, with their numbers. A heading's argument counts as a line.

    Under ENDATA stands the first line of any text that follows it.
    """
    sections: Sections = {name: [] for name in _KNOWN}
    name = ""
    current: list[Line] | None = None
    plain = current  # The same, where an ordinary line needs no closer look.
    is_simple = not fixed and "$" not in whole
    names: set[str] = set()  # Of the rows and columns that start with $, as a comment does.
    lines = whole.split("\n")
    for line, text in enumerate(lines, start=1):
        words = text.split()
        if plain is not None and len(words) > 2 and text[0] == " " and words[0] != "*":
            plain.append((line, words))
            continue
        if not words or text[0] == "*" or words[0] == "*":
            if text.upper().startswith("*SENSE:"):  # This is how PuLP writes the sense.
                sections["OBJSENSE"].append((line, [text[7:].strip()]))
            continue
        if name == "ENDATA":
            _refuse_late_section(path, line, words)
            sections[name] = sections[name] or [(line, words)]
            continue
        heading = words[0].upper()
        is_flush = not text[0].isspace()
        if heading in _NOT_LINEAR and (is_flush or len(words) == 1):
            raise FileError(path, line, f"{heading} is not linear. Reformulate it as linear rows.")
        may_have_argument = heading in _WITH_ARGUMENT and name not in ("COLUMNS", "RHS", "RANGES")
        if heading in _KNOWN and (
            len(words) == 1
            or may_have_argument
            or (is_flush and len(words) == 2 and heading in _WITH_ARGUMENT)
        ):
            name = "OBJSENSE" if heading == "OBJSENS" else heading
            sections[name] += [(line, words[1:])] if words[1:] else []
            current = None if name in ("NAME", "ENDATA") else sections[name]
            plain = current if is_simple else None
        elif current is None or (len(words) == 1 and name not in _WITH_ARGUMENT):
            remedy = suggestion(words[0], _KNOWN, "Start a comment with *.")
            raise FileError(
                path, line, f"{quoted(words[0])} is no section of an MPS file. {remedy}"
            )
        else:
            words = _fixed_words(path, line, text, names) if fixed else _free_words(words, names)
            if name in ("ROWS", "COLUMNS"):
                names.update(word for word in words[:2] if word[0] == "$")
            current.append((line, words))
    if name != "ENDATA":
        raise FileError(
            path, len(lines) - (not lines[-1]), "ENDATA is missing, so the file may be cut short."
        )
    return sections


def number(word: str, path: FilePath, line: int) -> float:
    """A number, which may have Fortran's exponent, as in 1D3."""
    try:
        value = math.nan if "_" in word else float(word.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise FileError(
            path, line, f"{quoted(word)} is not a number. Write one such as 1.5 or 2e-3."
        )
    return value


def _refuse_late_section(path: FilePath, line: int, words: list[str]) -> None:
    """Some solvers read on after ENDATA, so a part of the model there may be meant."""
    heading = words[0].upper()
    is_prose = len(words) > 2 and not words[0].isupper()
    if heading in (*_KNOWN, *_NOT_LINEAR) and heading not in ("NAME", "ENDATA") and not is_prose:
        remedy = "Reformulate it as linear rows" if heading in _NOT_LINEAR else "Move it up"
        raise FileError(path, line, f"{heading} stands after ENDATA. {remedy}, or remove it.")


def _free_words(words: list[str], names: set[str]) -> list[str]:
    """Without the comment that a $ starts after a line's second word, unless it starts a name."""
    comments = (
        place for place, word in enumerate(words) if place > 1 and _starts_comment(word, names)
    )
    return words[: next(comments, len(words))]


def _fixed_words(path: FilePath, line: int, text: str, names: set[str]) -> list[str]:
    for field in _FIELDS[2:]:
        if _starts_comment(text[field].strip(), names):
            text = text[: field.start]
    if text[0] != " " or any(text[gap].strip() for gap in _GAPS):
        raise FileError(path, None, f"line {line} is not in the fixed format.")
    return [word for field in _FIELDS if (word := text[field].strip())]


def _starts_comment(word: str, names: set[str]) -> bool:
    return word.startswith("$") and word not in names
