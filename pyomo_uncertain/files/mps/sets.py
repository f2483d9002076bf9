"""RHS, RANGES and BOUNDS may each hold several named sets, of which a solver would choose one."""

from pyomo_uncertain.files.mps.lines import Lines
from pyomo_uncertain.files.mps.vocabulary import Vocabulary
from pyomo_uncertain.files.text import FileError, quoted


class OneSet:
    """Checks that the lines of a section name only one set."""

    def __init__(self) -> None:
        self._names = Vocabulary()
        self._fault: FileError | None = None

    def add(self, lines: Lines, index: int) -> None:
        """Record the set names, which are word `index` of each of these lines."""
        if self._fault is None and (keys := self._names.keys_of(lines.word(index))).any():
            both = f"{quoted(self._names[1])} is a second set beside {quoted(self._names[0])}"
            line = int(lines.number[keys > 0][0])
            self._fault = FileError(lines.path, line, f"{both}. Keep the one that you mean.")

    def require(self) -> None:
        """Raise an error if a second set was seen."""
        if self._fault is not None:
            raise self._fault
