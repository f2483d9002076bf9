"""Split an MPS file into its sections.

Nearly every line of a large file is data. A regular expression finds the special lines, which may
be headings or comments, and only those are examined one by one.
"""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from pyomo_uncertain.files.mps.lines import Run, without_comment
from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion

Line = tuple[int, list[str]]

_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_LONG = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_KNOWN = (*_WITH_ARGUMENT, *_LONG, "ENDATA")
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
# A line is plainly data if it has two words, and the first can be no heading and no comment.
_MAY_BE_HEADING = rf"(?i:{'|'.join((*_WITH_ARGUMENT, *_NOT_LINEAR))})\s"
_TWO_WORDS = r"[^\s*][^ \t\n]*[ \t]+\S"
_USUAL = r" +[^\s*NnOo][^ \n]* +\S"  # A quicker test. NAME and OBJ... start with N and O.
_NOT_PLAIN = rf"(?!{_USUAL})(?![ \t]*(?:\n|(?!{_MAY_BE_HEADING}){_TWO_WORDS}))"
_BEFORE_SPECIAL = re.compile(rf"\n{_NOT_PLAIN}")
_BEFORE_SPECIAL_OR_DOLLAR = re.compile(rf"\n(?:{_NOT_PLAIN}|(?=.*\$(?<!\S\$)))")


def starts_as_mps(chunks: Iterable[str]) -> bool:
    """Whether the first word that is no comment opens an MPS file."""
    first = next(filter(None, map(_FIRST_WORD.search, chunks)), None)
    return first is not None and first[1].upper() in (*_WITH_ARGUMENT, "ROWS")


class Sections:
    """The sections of a text in chunks of whole lines, which may be iterated more than once.

    COLUMNS is most of a file, so its lines are not stored, but streamed to `read_columns`.

    Attributes:
        long: The runs of consecutive lines of ROWS, RHS, RANGES and BOUNDS.
        short: The lines of the other sections. A heading's argument counts as a line. The entry
            for ENDATA holds the first line of any text after it.
    """

    def __init__(
        self,
        path: FilePath,
        chunks: Iterable[str],
        is_fixed: bool,
        read_columns: Callable[[Run], None],
    ) -> None:
        self._path, self._chunks, self._is_fixed = path, chunks, is_fixed
        self._read_columns = read_columns
        self.long: dict[str, list[Run]] = {name: [] for name in _LONG}
        self.short: dict[str, list[Line]] = {name: [] for name in _KNOWN if name not in _LONG}
        self._name = ""
        self._line = 0  # The number of the last line that was read.
        self._run: list[str] = []  # The parts of the open run. Each starts with a line end.
        self._run_start = 1
        self._dollar_names: set[str] = set()  # Rows and columns whose names start with $.
        for chunk in chunks:
            self._read_chunk(chunk if chunk.endswith("\n") else f"{chunk}\n")
        if self._name != "ENDATA":
            raise FileError(path, self._line, "ENDATA is missing, so the file may be cut short.")

    def _read_chunk(self, chunk: str) -> None:
        chunk = f"\n{chunk}"
        special_line = _BEFORE_SPECIAL_OR_DOLLAR if "$" in chunk else _BEFORE_SPECIAL
        position, last = 0, len(chunk) - 1  # Both point at a \n.
        while position < last:
            found = special_line.search(chunk, position) if self._name in _LONG else None
            if found and found.start() > position:
                end = found.start()
                self._run.append(chunk[position:end])
                self._line += chunk.count("\n", position, end)
            else:
                end = chunk.index("\n", position + 1)
                self._line += 1
                self._read_line(chunk[position + 1 : end])
            position = end
        self._close_run()

    def _read_line(self, text: str) -> None:
        words = text.split()
        if not words or text[0] == "*" or words[0] == "*":
            if text.upper().startswith("*SENSE:"):  # This is how PuLP writes the sense.
                self.short["OBJSENSE"].append((self._line, [text[7:].strip()]))
            if self._name in _LONG:
                self._run.append("\n")
        elif self._name == "ENDATA":
            self._refuse_late_section(words)
            self.short["ENDATA"] = self.short["ENDATA"] or [(self._line, words)]
        elif self._is_heading(text, words):
            self._open_section(words)
        elif self._name in ("", "NAME") or (len(words) == 1 and self._name in _LONG):
            remedy = suggestion(words[0], _KNOWN, "Start a comment with *.")
            raise self._fault(f"{quoted(words[0])} is no section of an MPS file. {remedy}")
        else:
            self._read_data(text)

    def _is_heading(self, text: str, words: list[str]) -> bool:
        heading, is_flush = words[0].upper(), not text[0].isspace()
        if heading in _NOT_LINEAR:
            return is_flush or len(words) == 1
        if heading not in _WITH_ARGUMENT or len(words) == 1:
            return heading in _KNOWN and len(words) == 1
        if self._name in ("COLUMNS", "RHS", "RANGES"):
            return is_flush and len(words) == 2
        # Fixed format allows spaces in a name, and $ starts a comment, so a heading may be longer.
        is_like_data = len(words) > 2 and text[0] == " " and self._name not in ("", "NAME")
        return not is_like_data or self._is_fixed or self._may_have_comments

    @cached_property
    def _may_have_comments(self) -> bool:
        return any("$" in chunk for chunk in self._chunks)

    def _open_section(self, words: list[str]) -> None:
        self._close_run()
        heading = words[0].upper()
        if heading in _NOT_LINEAR:
            raise self._fault(f"{heading} is not linear. Reformulate it as linear rows.")
        self._name = "OBJSENSE" if heading == "OBJSENS" else heading
        if len(words) > 1:
            self.short[self._name].append((self._line, words[1:]))

    def _read_data(self, text: str) -> None:
        text, words = without_comment(text, self._is_fixed, self._dollar_names)
        if self._name in ("ROWS", "COLUMNS"):
            self._dollar_names.update(word for word in words[:2] if word[0] == "$")
        if self._name in _LONG:
            self._run.append(f"\n{text}")
        else:
            Run(self._path, self._line, f"\n{text}", self._is_fixed).require_fit()
            self.short[self._name].append((self._line, words or [""]))

    def _close_run(self) -> None:
        run = Run(self._path, self._run_start, "".join(self._run), self._is_fixed)
        self._run, self._run_start = [], self._line + 1
        if not run.text.strip():
            return
        if self._name == "COLUMNS":
            self._read_columns(run)
        else:
            run.require_fit()
            self.long[self._name].append(run)

    def _refuse_late_section(self, words: list[str]) -> None:
        """Some solvers read on after ENDATA, so a part of the model there may be meant."""
        heading = words[0].upper()
        is_prose = len(words) > 2 and not words[0].isupper()
        is_part = heading in (*_KNOWN, *_NOT_LINEAR) and heading not in ("NAME", "ENDATA")
        if is_part and not is_prose:
            remedy = "Reformulate it as linear rows" if heading in _NOT_LINEAR else "Move it up"
            raise self._fault(f"{heading} stands after ENDATA. {remedy}, or remove it.")

    def _fault(self, cause: str) -> FileError:
        return FileError(self._path, self._line, cause)
