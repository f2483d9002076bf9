"""The leaves of the tree of `method="enumerate"`, and their table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.results.table import Table

Path = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Leaf:
    """A node of the last level of `enumerate`.

    Attributes:
        name: The paper's name, such as C32 for the third branch of row 1 and the second of row 2.
        signs: For each uncertain row, the sign (1 or -1) of each undecided g, with the row
            written as b + Σ ξ·g <= 0.
        status: optimal, infeasible, unbounded, or error where HiGHS could not settle it.
        objective: The branch's optimum, or None.
        values: The branch's solution, by variable or by name. It is empty without one.
    """

    name: str
    signs: Path
    status: str
    objective: float | None
    values: Mapping[Any, float]
    _build: Callable[["Leaf"], Any] | None = field(repr=False, compare=False, default=None)

    def model(self) -> Any:
        """A new Pyomo model of this branch, with its solution loaded. Any solver can take it."""
        if self._build is None:
            raise ModelError(
                f"The leaf {self.name} was copied or pickled without its model. Solve again here."
            )
        return self._build(self)

    def __reduce__(self) -> Any:
        return Leaf, (self.name, self.signs, self.status, self.objective, self.values)


@dataclass
class Leaves:
    """All leaves. For each level, `rows` has its row's name, and `g` the text of each open g."""

    rows: list[str]
    g: list[list[str]]
    leaves: list[Leaf] = field(default_factory=list)

    def table(self) -> Table:
        """One line for each leaf. An upper level's conditions are shown only where they change."""
        lines, before = [], Path()
        for leaf in self.leaves:
            conditions = []
            for level, signs in enumerate(leaf.signs):
                is_upper = level < len(leaf.signs) - 1
                is_repeated = is_upper and before[: level + 1] == leaf.signs[: level + 1]
                conditions.append("" if is_repeated else _conditions(level, signs))
            before = leaf.signs
            point = ", ".join(f"{round(x, 6) + 0.0:.10g}" for x in leaf.values.values())
            solution = f"({point})" if leaf.status == "optimal" else leaf.status
            value = None if leaf.objective is None else round(leaf.objective, 6)
            lines.append([*conditions[:-1], leaf.name, *conditions[-1:], solution, value])
        names = next((list(leaf.values) for leaf in self.leaves if leaf.values), [])
        solution = f"solution ({', '.join(names)})" if names else "solution"
        header = [*self.rows[:-1], "node", *self.rows[-1:], solution, "objective"]
        legend = [
            f"{numbered('g', [level + 1, term + 1])} = {text}"
            for level, texts in enumerate(self.g)
            for term, text in enumerate(texts)
        ]
        return Table(header, lines, ["", *legend] if legend else [])


def _conditions(level: int, signs: tuple[int, ...]) -> str:
    return ", ".join(
        f"{numbered('g', [level + 1, term + 1])} {'>=' if sign > 0 else '<='} 0"
        for term, sign in enumerate(signs)
    )


def numbered(letter: str, numbers: list[int]) -> str:
    """A name such as C32. Its numbers are parted by dots if any has two digits."""
    return letter + ("." if max(numbers, default=0) > 9 else "").join(map(str, numbers))
