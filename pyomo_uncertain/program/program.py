"""An uncertain program as arrays. It is a frozen value: a change makes another program.

Function i is b[i](x) + Σ ξ·g(x), summed over its terms, plus its nested part if it has one. Each
constraint holds its function between `row_lower` and `row_upper`, and one that has a ξ at its own
alpha has only its upper side. The objective is a cost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain._errors import FarLevelError, ModelError
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import add_up
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names
from pyomo_uncertain.program.scaling import ScaleChoice, ScaleFactors, find_scales
from pyomo_uncertain.program.sizes import sizes_of
from pyomo_uncertain.program.splits import Splits, find_splits
from pyomo_uncertain.program.terms import Terms
from pyomo_uncertain.theory.criteria import Criterion, Expected, Slopes

if TYPE_CHECKING:
    from pyomo_uncertain.expressions.evaluator import Evaluator, NodeValues


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """`standard_program` makes one of a model as the user wrote it.

    Attributes:
        alpha: Each constraint's level of belief, or NaN for a certain one.
        row_sign: -1 for each function that was negated on the way here, and otherwise 1.
        splits: The terms' signs and shared splits. They do not depend on alpha.
        units: What turns this program's numbers back into the user's.
        best_units: The units to solve in. They do not depend on alpha either.
        known_slopes: The slopes, in a program that has left its distributions behind.
        nested: The maxima, means and variances. Such a program is lowered before it is made crisp.
        is_outline: Whether its functions have been left out, since only another solver takes them.
    """

    layout: Layout
    lower: Floats
    upper: Floats
    integer: Bools
    b: Affine
    terms: Terms
    row_lower: Floats
    row_upper: Floats
    alpha: Floats
    row_sign: Floats
    names: Names
    splits: Splits
    scales: ScaleFactors
    best_scales: ScaleFactors
    known_slopes: Slopes | None = None
    nested: Evaluator | None = None
    is_outline: bool = False

    @classmethod
    def of(cls, choose_scales: ScaleChoice = find_scales, **given: Any) -> Program:
        """The program in the user's units. Its layout, splits and units follow from the rest."""
        lower, upper, terms = given["lower"], given["upper"], given["terms"]
        layout = Layout(len(lower), len(given["row_lower"]))
        sides = given["row_lower"], given["row_upper"]
        sizes = sizes_of(layout, given["b"], terms, sides, (lower, upper), given["integer"])
        return cls(
            layout=layout,
            splits=find_splits(terms.g, lower, upper, terms.xi_sizes),
            scales=ScaleFactors.ones(layout),
            best_scales=choose_scales(sizes),
            **given,
        )

    @property
    def sense(self) -> float:
        """1 if the user minimises, and -1 for a profit."""
        return float(self.row_sign[self.layout.objective])

    @property
    def uncertain(self) -> Bools:
        """Which constraints have a level of belief."""
        return ~np.isnan(self.alpha)

    @property
    def objective_criterion(self) -> Criterion:
        """The criterion of an objective whose terms all have the same one."""
        terms = self.terms.of_row(self.layout.objective)
        return (len(terms) and self.terms.criterion_of(terms[0])) or Expected()

    @cached_property
    def slopes(self) -> Slopes:
        """Each term's (up, down). One that is no finite number is refused."""
        if self.known_slopes is not None:
            return self.known_slopes
        terms = self.terms
        up, down = terms.slopes(self.alpha)
        rises = terms.distributions.spreads[terms.parameter] >= 0
        is_sound = np.isfinite(up) & np.isfinite(down) & rises
        if not is_sound.all():
            term = int(is_sound.argmin())
            raise self._no_slope(term, np.array([up[term], down[term]]))
        if terms.distributions.has_derived:
            self._require_proved_levels()
        return up, down

    @cached_property
    def kinked(self) -> Bools:
        """Which terms are not linear: their sign is open and their slopes differ."""
        up, down = self.slopes
        return np.asarray((self.splits.sign == 0) & (up != down))

    def require_values(self) -> None:
        """Refuse a level of belief at which a ξ, or a function of some, is no finite number."""
        _ = self.slopes
        if self.nested is not None:
            self.nested.require_values(self.alpha, self.names.rows)

    def node_values(self, x: Floats, *, is_ray: bool = False) -> NodeValues:
        """The values in the nested part at x, or their slopes along a ray."""
        assert self.nested is not None
        return self.nested.at(x, self.alpha, is_ray=is_ray)

    def add_up_terms(self, values: Floats) -> Floats:
        """For each function, the sum of these values of its terms."""
        return add_up(self.terms.row, values, self.layout.function_count)

    def as_objective(self, cost: float) -> float:
        """A cost of this program as a value of the user's objective."""
        return self.sense * self.scales.cost * cost + 0.0

    def at_level(self, alpha: float, rows: Bools | None = None) -> Program:
        """The program with these constraints, or all uncertain ones, at one level."""
        chosen = self.uncertain if rows is None else rows
        return replace(self, alpha=np.where(chosen, alpha, self.alpha))

    def without_b(self, functions: Ints) -> Program:
        """The same program with the certain part of these functions left out."""
        factors = np.ones(self.layout.function_count)
        factors[functions] = 0.0
        return replace(self, b=self.b.times(factors))

    def only(
        self, rows: Bools | None = None, lower: Floats | None = None, upper: Floats | None = None
    ) -> Program:
        """The question whether these constraints, or all, can hold in these bounds or its own."""
        layout = self.layout
        kept = np.zeros(layout.function_count, dtype=bool)
        kept[layout.constraints] = True if rows is None else rows
        terms = self.terms.take(np.flatnonzero(kept[self.terms.row]))
        lower = self.lower if lower is None else lower
        upper = self.upper if upper is None else upper
        return replace(
            self.without_b(np.flatnonzero(~kept)),
            terms=terms,
            row_lower=np.where(kept[layout.constraints], self.row_lower, -np.inf),
            row_upper=np.where(kept[layout.constraints], self.row_upper, np.inf),
            lower=lower,
            upper=upper,
            splits=find_splits(terms.g, lower, upper, terms.xi_sizes),
            nested=self.nested and self.nested.only(np.flatnonzero(kept).tolist()),
        )

    def within(self, lower: Floats, upper: Floats) -> Program:
        """The same program within narrower bounds."""
        splits = find_splits(self.terms.g, lower, upper, self.terms.xi_sizes)
        return replace(self, lower=lower, upper=upper, splits=splits)

    def scaled(self, scales: ScaleFactors | None = None) -> Program:
        """The user's program in its best units, or in these. It must not be nested."""
        assert self.nested is None
        scales = scales or self.best_scales
        if scales.are_ones:
            return self
        columns, functions, terms = scales.columns, scales.functions, self.terms
        return replace(
            self,
            lower=self.lower / columns,
            upper=self.upper / columns,
            row_lower=self.row_lower / scales.rows,
            row_upper=self.row_upper / scales.rows,
            b=self.b.rescaled(columns, functions),
            terms=replace(terms, g=terms.g.rescaled(columns, functions[terms.row])),
            splits=self.splits.rescaled(columns, functions[terms.row], terms.xi_sizes),
            scales=scales,
        )

    def portable(self) -> Program:
        """The program as arrays alone, for another process. Its levels can no longer change."""
        terms = replace(self.terms, distributions=self.terms.distributions.stand_in)
        return replace(self, terms=terms, known_slopes=self.slopes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 1 had one criterion for the whole objective, and no layout.

        Those of version 2 had other names for the scale factors.
        """
        if "criterion" in state:
            old, objective = state["terms"], len(state["alpha"])
            terms = Terms.with_one_criterion(
                old.row, old.parameter, old.g, old.distributions, objective, state["criterion"]
            )
            state = state | {"terms": terms}
        if "scales" not in state:
            terms = state["terms"]
            kept = ("lower", "upper", "integer", "b", "row_lower", "row_upper", "row_sign", "alpha")
            given = {name: state[name] for name in kept}
            state = vars(Program.of(terms=terms, names=state["names"], **given))
        vars(self).update(state)

    def _require_proved_levels(self) -> None:
        from pyomo_uncertain.theory.derived import Derived
        from pyomo_uncertain.theory.no_value import far_level_words, is_far

        terms = self.terms
        for term, row in enumerate(terms.row.tolist()):
            criterion = terms.criterion_of(term)
            levels = [(1.0, self.alpha[row])] if criterion is None else criterion._levels()
            for level in (level for _, level in levels if is_far(level)):
                distribution = terms.distributions[terms.parameter[term]]
                if isinstance(distribution, Derived) and (name := distribution.unproved_far_out()):
                    raise FarLevelError(f"{self.names.rows[row]} {far_level_words(name, level)}")

    def _no_slope(self, term: int, slopes: Floats) -> ModelError:
        from pyomo_uncertain.theory.derived import Derived

        row, parameter = self.terms.row[term], self.terms.parameter[term]
        distribution, criterion = self.terms.distributions[parameter], self.terms.criterion_of(term)
        subject = (
            f"{self.names.rows[row]} uses {self.names.parameters[parameter]} = {distribution!r}"
        )
        level = self.alpha[row] if criterion is None else getattr(criterion, "alpha", None)
        if isinstance(distribution, Derived):
            is_mean = criterion is not None and not criterion._levels()
            value = math.nan if np.isnan(slopes).any() else math.inf
            why = distribution.why_no_value(value, None if is_mean else level)
            return ModelError(f"{self.names.rows[row]} {why}")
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
