"""The user's program as arrays, with the distributions of its terms ξ·g(x)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._errors import FarLevelError, ModelError
from pyomo_uncertain.program.array_program import ArrayProgram
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.program.names import Names  # noqa: F401 - Pickles of version 1 look here.
from pyomo_uncertain.program.nested import NestedProgram, ReducedProgram
from pyomo_uncertain.program.terms import SlopedTerms, Terms

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.evaluator import Evaluator

# A pickle of any version has these fields. The others are recomputed from them.
_STORED = "lower upper integer b terms row_lower row_upper row_sign alpha names"


@dataclass(frozen=True, eq=False, kw_only=True)
class Program(ArrayProgram[Terms]):
    """The result of `standard_program`. Its levels can be changed, and `reduced` is solved.

    The `evaluator` holds the graph of the maxima, measures and Disjuncts, if there are any.
    """

    evaluator: Evaluator | None = None

    @cached_property
    def reduced(self) -> ReducedProgram:
        """The program at its levels, with a pair of slopes in place of each term's distribution.

        Both programs have the same plans and dual values. The result can be sent to another
        process. A level at which a ξ, or a function of some, is not finite is refused.
        """
        arrays: dict[str, Any] = self._arrays() | {"terms": self._sloped_terms()}
        if self.evaluator is None:
            return LoweredProgram(**arrays)
        self.evaluator.require_values(self.alpha, self.names.rows)
        return NestedProgram(**arrays, evaluator=self.evaluator)

    @property
    def conditions(self) -> Mapping[int, Sequence[int]]:
        """For each row in a Disjunct, the columns of the binaries that switch it on."""
        return {} if self.evaluator is None else self.evaluator.graph.conditions

    def at_level(self, alpha: float, rows: Bools | None = None) -> Program:
        """The program with these constraints, or all uncertain ones, at one level."""
        chosen = self.uncertain if rows is None else rows
        return replace(self, alpha=np.where(chosen, alpha, self.alpha))

    def only(self, rows: Bools | None = None) -> Program:
        """The feasibility problem of these constraints, or of all. It has no cost."""
        layout = self.layout
        kept = np.zeros(layout.function_count, dtype=bool)
        kept[layout.constraints] = True if rows is None else rows
        return replace(
            self.without_b(~kept),
            terms=self.terms.take(np.flatnonzero(kept[self.terms.row])),
            row_lower=np.where(kept[layout.constraints], self.row_lower, -np.inf),
            row_upper=np.where(kept[layout.constraints], self.row_upper, np.inf),
            evaluator=self.evaluator and self.evaluator.only(np.flatnonzero(kept).tolist()),
        ).within(self.lower, self.upper)

    def with_same_slopes(self, **changes: Any) -> Program:
        """The program with fields changed on which no slope depends. Known slopes are reused."""
        program = replace(self, **changes)
        if "reduced" in vars(self):
            vars(program)["reduced"] = replace(self.reduced, **changes)
        return program

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_STORED.split(), "evaluator")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = {name: state[name] for name in _STORED.split()}
        if "criterion" in state:  # Version 1 had one criterion for the whole objective.
            old, objective = state["terms"], len(state["alpha"])
            given["terms"] = Terms.with_one_criterion(
                old.row, old.parameter, old.g, old.distributions, objective, state["criterion"]
            )
        vars(self).update(vars(Program.of(evaluator=state.get("evaluator"), **given)))

    def _sloped_terms(self) -> SlopedTerms:
        terms = self.terms
        up, down = terms.slopes(self.alpha)
        spreads = terms.distributions.spreads[terms.parameter]
        is_sound = np.isfinite(up) & np.isfinite(down) & (spreads >= 0)
        if not is_sound.all():
            term = int(is_sound.argmin())
            raise self._no_slope(term, np.array([up[term], down[term]]))
        if terms.distributions.has_derived:
            self._require_proved_levels()
        return SlopedTerms(terms.row, terms.parameter, terms.g, up, down, terms.xi_sizes, spreads)

    def _require_proved_levels(self) -> None:
        from pyomo_uncertain.theory.derived import Derived
        from pyomo_uncertain.theory.no_value import far_level_message, is_in_far_tail

        terms = self.terms
        for term, row in enumerate(terms.row.tolist()):
            criterion = terms.criterion_of(term)
            levels = [(1.0, self.alpha[row])] if criterion is None else criterion._levels()
            for level in (level for _, level in levels if is_in_far_tail(level)):
                distribution = terms.distributions[terms.parameter[term]]
                if isinstance(distribution, Derived) and (name := distribution.unproved_tail()):
                    raise FarLevelError(f"{self.names.rows[row]} {far_level_message(name, level)}")

    def _no_slope(self, term: int, slopes: Floats) -> ModelError:
        from pyomo_uncertain.theory.derived import Derived

        row, parameter = self.terms.row[term], self.terms.parameter[term]
        distribution, criterion = self.terms.distributions[parameter], self.terms.criterion_of(term)
        name = self.names.rows[row]
        subject = f"{name} uses {self.names.parameters[parameter]} = {distribution!r}"
        level = self.alpha[row] if criterion is None else getattr(criterion, "alpha", None)
        if isinstance(distribution, Derived):
            is_mean = criterion is not None and not criterion._levels()
            value = math.nan if np.isnan(slopes).any() else math.inf
            why = distribution.why_no_value(value, None if is_mean else level)
            return ModelError(f"{name} {why}")
        if level == 1:
            return ModelError(
                f"{subject}, which is unbounded, so there is no worst case at alpha = 1. "
                "Lower alpha, or use a bounded distribution."
            )
        if criterion is not None and not np.isfinite(distribution.mean()):
            return ModelError(
                f"{subject}, whose mean is infinite, so {criterion!r} has no value. "
                "Use ValueAtRisk, or a distribution with a lighter tail."
            )
        return ModelError(
            f"{subject}, whose inverse falls, or is no finite number at this level of belief. "
            "Check the distribution's parameters and its ppf."
        )
