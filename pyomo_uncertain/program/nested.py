"""A program whose functions also have maxima, measures or Disjuncts in them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.array_program import ArrayProgram
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.terms import SlopedTerms

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.convex import NodeValues
    from pyomo_uncertain.expressions.evaluator import Evaluator
    from pyomo_uncertain.expressions.graph import Graph


@dataclass(frozen=True, eq=False, kw_only=True)
class NestedProgram(ArrayProgram[SlopedTerms]):
    """Function i is that of a lowered program, plus `graph.functions[i]` if there is one.

    It is never scaled. `reductions.lowering` makes a lowered program of it.
    """

    evaluator: Evaluator

    @property
    def graph(self) -> Graph:
        """The expression graph of the nested parts."""
        return self.evaluator.graph

    @property
    def without_graph(self) -> LoweredProgram:
        """The program with the nested part of each function left out."""
        return LoweredProgram(**self._arrays())

    def node_values(self, x: Floats, *, is_ray: bool = False) -> NodeValues:
        """The value of each node at x, or its slope far out along the ray x."""
        return self.evaluator.at(x, self.alpha, is_ray=is_ray)


# What `Program.reduced` gives: its levels are fixed, and its terms have slopes.
ReducedProgram = LoweredProgram | NestedProgram
