"""The ROWS section of an MPS file, and the choice of the objective."""

from collections.abc import Iterable

import numpy as np

from pyomo_uncertain._arrays import Bools, Ints
from pyomo_uncertain.files.mps.growing import GrowingArray
from pyomo_uncertain.files.mps.lines import Lines
from pyomo_uncertain.files.mps.sections import Sections
from pyomo_uncertain.files.mps.vocabulary import Vocabulary, keyword_indices
from pyomo_uncertain.files.nominal import Indices
from pyomo_uncertain.files.text import FileError, FilePath, quoted, suggestion

_TYPES = ("N", "L", "G", "E")


class Rows:
    """The rows, in this order: the constraints, then the objective, then any other N rows.

    Attributes:
        names: The name of each row.
        types: L, G or E for each constraint.
    """

    def __init__(self, path: FilePath, sections: Sections, vocabulary: Vocabulary) -> None:
        self._path, self.vocabulary = path, vocabulary
        self._keys, self._types = GrowingArray(np.int32), GrowingArray(np.int8)
        self._is_declared = np.zeros(0, dtype=bool)
        for run in sections.long["ROWS"]:
            self._add(run.lines())
        keys, types = self._keys.view(), np.array(_TYPES)[self._types.view()]
        names = np.array(vocabulary.names(), dtype=object)
        free = keys[types == "N"]
        for line, words in sections.short["OBJNAME"]:
            if words[0] not in names[free].tolist():
                raise _unknown(path, line, words[0], names[free])
            free = free[np.argsort(names[free] != words[0], kind="stable")]
        if not len(free):
            raise FileError(path, None, "there is no objective. Add an N row under ROWS.")
        in_order = np.concatenate([keys[types != "N"], free])
        self.names: list[str] = names[in_order].tolist()
        self.types = types[types != "N"]
        self._indices = np.full(len(names), -1, np.int32)
        self._indices[in_order] = np.arange(len(in_order))

    def indices_of(self, keys: Indices, lines: Ints) -> Indices:
        """The indices of the rows that these lines name. An unknown row is refused."""
        missing = len(self.vocabulary) - len(self._indices)
        indices = np.pad(self._indices, (0, missing), constant_values=-1)[keys]
        if (indices < 0).any():
            first = (indices < 0).argmax()
            name = self.vocabulary[keys[first]]
            raise _unknown(self._path, int(lines[first]), name, self.names)
        return indices

    def _add(self, lines: Lines) -> None:
        types = keyword_indices(lines.word(0), _TYPES)
        names = lines.word(1)
        keys = self.vocabulary.keys_of(names)
        lines.refuse(
            ((lines.count != 2) | (types < 0), "a row is a type (N, L, G or E) and a name."),
            (self._declare(keys), lambda k: f"the row {quoted(names[k])} is repeated. Rename one."),
        )
        self._keys.extend(keys)
        self._types.extend(types)

    def _declare(self, keys: Ints) -> Bools:
        """Mark these rows as declared, and return which of them are repeats."""
        missing = len(self.vocabulary) - len(self._is_declared)
        self._is_declared = np.pad(self._is_declared, (0, missing))
        distinct, first = np.unique(keys, return_index=True)
        is_repeat = np.ones(len(keys), dtype=bool)
        is_repeat[first] = self._is_declared[distinct]
        self._is_declared[distinct] = True
        return is_repeat


def _unknown(path: FilePath, line: int, name: str, known: Iterable[str]) -> FileError:
    remedy = suggestion(name, known, "Declare it under ROWS.")
    return FileError(path, line, f"the row {quoted(name)} is unknown. {remedy}")
