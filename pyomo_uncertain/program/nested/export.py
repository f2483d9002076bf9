"""Lower a nested program once and for all, for another solver.

A variance stays exact, as a sum of squares. The mean of a maximum has no finite exact form: it is
replaced by the average over some cells of equal belief, with each coefficient at its mean there.
"""

import warnings
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from pyomo_uncertain._arrays import Ints
from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.program.nested.forms import add_to, plus
from pyomo_uncertain.program.nested.hidden import Linear
from pyomo_uncertain.program.nested.lowering import Lowering
from pyomo_uncertain.program.nested.means import PieceGroup, even_edges
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.theory.formulas import ONE


@dataclass(frozen=True)
class Exported:
    """An affine program whose first variables and constraints are the user's.

    Attributes:
        owners: The user's function that each function stands for, or serves.
        squares: Each of these columns stands for the sum of the squares of some others.
        norms: Each of these columns must be at least the root of such a sum.
        caution: What is approximate, if anything is.
    """

    program: Program
    owners: Ints
    squares: dict[int, list[int]] = field(default_factory=dict)
    norms: dict[int, list[int]] = field(default_factory=dict)
    caution: str = ""

    def warn(self) -> None:
        """Pass the caution on to the user."""
        if self.caution:
            warnings.warn(self.caution, stacklevel=3)


def exported(program: Program, points: int | None) -> Exported:
    """A program without its nested part, and with so many cells for each mean of a maximum."""
    is_count = isinstance(points, Integral) and not isinstance(points, bool) and int(points) > 0
    if points is not None and not is_count:
        raise ArgumentError(f"points is {points!r}. Give a whole number, 1 or more, such as 99.")
    if program.nested is None:
        return Exported(program, np.arange(program.layout.function_count))
    export = _Export(program, points)
    lowered = export.lower()
    used = {*lowered.program.b.matrix.indices, *lowered.program.terms.g.matrix.indices}

    def placed(sums: dict[int, list[int]]) -> dict[int, list[int]]:
        found = {int(lowered.places[k]): lowered.places[sums[k]].tolist() for k in sums}
        return {column: parts for column, parts in found.items() if column in used}

    return Exported(
        lowered.program,
        lowered.owners,
        placed(export.squares),
        placed(export.norms),
        export.caution,
    )


class _Export(Lowering):
    def __init__(self, program: Program, points: int | None) -> None:
        super().__init__(program)
        self._points, self.caution = points, ""
        self.squares: dict[int, list[int]] = {}
        self.norms: dict[int, list[int]] = {}

    def means(self, group: PieceGroup) -> list[Linear]:
        row = self.program.names.rows[self.graph.owners[group.pieces[0].measure]]
        subject = f"{row} takes the mean of a maximum or minimum, which has no finite exact form"
        if self._points is None:
            raise ModelError(
                f"{subject}. Give points=99, or --points 99, for an approximation with so many "
                "levels of belief. Or use pyomo_uncertain.solve, which is exact."
            )
        self.caution = self.caution or (
            f"{subject}. The crisp model is an approximation, with {self._points} levels of belief."
        )
        found: list[Linear] = []
        for copies in self.cell_copies(
            group, [even_edges(each, self._points) for each in group.edges]
        ):
            found.append({})
            for copy in copies:
                add_to(found[-1], copy)
        return found

    def deviation(self, place: int) -> Linear:
        self.keep_operands(self.graph.nodes[place].forms[0])
        norm, components = self.evaluator.norms[place], list[int]()
        for operands, numbers, _ in map(norm.row, range(len(norm))):
            form = {
                (ONE, at): each
                for at, each in zip(operands.tolist(), numbers.tolist(), strict=True)
            }
            column = self.parts.column()
            self.parts.equate(plus(self.linear(form), column, -1.0))
            components += column
        [root] = found = self.parts.column((0.0, np.inf))
        self.norms[root] = components
        return found

    def square(self, place: int, root: int) -> Linear:
        [column], [root_column] = (found := self.parts.column((0.0, np.inf))), self.images[root]
        self.squares[column] = self.norms[root_column]
        return found
