"""Read a model for a transformation, and keep the result valid when the model changes later.

A transformed model is a snapshot of alpha and the distributions. Mutable Params and fixed variables
stay live (free to change) in a row's certain part. Any other bound that the new coefficients depend
on is repeated as a row, and any other value gets a guard, which raises if it changes.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.modeling import unique_component_name
from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, ConstraintList, Objective
from pyomo.core.expr import InequalityExpression

from pyomo_uncertain._arrays import Bools, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.dependent import depth_of, uses_long_chain
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.parsing.translation import Translation
from pyomo_uncertain.modeling.premises import require_premises
from pyomo_uncertain.modeling.walks import leaves_of
from pyomo_uncertain.reading.contents import disjunct_around, require_at_most_one, require_instance
from pyomo_uncertain.reading.model import Chains, read_rows
from pyomo_uncertain.reductions.crisp import CrispForm, crisp_form
from pyomo_uncertain.reductions.discretisation import Exported
from pyomo_uncertain.reductions.solver_range import row_factors
from pyomo_uncertain.transformations.expressions import as_written, linear, relation
from pyomo_uncertain.transformations.guards import ValueGuard
from pyomo_uncertain.transformations.mutable_data import MutableData, is_input
from pyomo_uncertain.transformations.targets import Content, Contents

_NOTHING = Affine(Matrix.zeros(1, 0), np.zeros(1))


class Snapshot:
    """Reads and checks all that a transformation needs. The model changes only from `begin` on.

    `program` is what has been read, lowered by `export` if it is nested. `form` is `full_form`,
    its crisp form, less the certain part of each row in `live`. The targets come first among its
    rows.
    """

    def __init__(
        self,
        model: Any,
        targets: Any,
        wanted: set[Content],
        export: Callable[..., Exported],
        chains: Chains = Chains.MULTIPLIED_OUT,
    ) -> None:
        require_instance(model)
        require_premises(model_of(model))
        pass_on_in(model)
        self._model, contents = model, Contents(model)
        chosen = contents.targeted(targets, wanted)
        goals = [part for part in chosen if part.ctype is Objective]
        require_at_most_one(goals)
        rows = [part for part in chosen if part.ctype is Constraint]
        for goal in contents.linear(Objective):
            read_rows([], goal)  # It refuses a ξ there.
        nonlinear = partial(Translation, allows_nonlinear=True)
        all_rows = rows + contents.linear(Constraint)
        self.in_disjuncts = [k for k, row in enumerate(rows) if disjunct_around(row) is not None]
        self.model_map = read_rows(all_rows, *goals, translation=nonlinear, chains=chains)
        self.exported = export(self.model_map.program.reduced, is_bounded=bool(self.in_disjuncts))
        self.program = program = self.exported.program
        self.variables = list(self.model_map.variables)
        self.sources = dict(enumerate(rows))
        if goals:
            self.sources[program.layout.objective] = goals[0]
        # The inputs of a row with a long chain are guarded too, since it is not written out.
        chained = (row for row, source in self.sources.items() if uses_long_chain(source.expr))
        not_affine = {*self.model_map.not_affine, *(chained if depth_of(model_of(model)) else ())}
        self._mutable_data = {
            row: MutableData(source.expr)
            for row, source in self.sources.items()
            if self.exported.owners[row] not in not_affine
        }
        self.live = {row for row, inputs in self._mutable_data.items() if inputs.is_live}
        live = np.array(list(self.live), dtype=np.int64)
        self.full_form = crisp_form(program)
        self.form = crisp_form(program.without_b(live)) if self.live else self.full_form
        self._factors = row_factors(self.full_form.lp)
        self._warn_of_badly_scaled_rows()
        self._beside: dict[int, Any] = {}
        self._held = ComponentSet()
        self._walked: set[int] = set()
        self._columns = {id(variable): column for column, variable in enumerate(self.variables)}

    @property
    def unconditional_form(self) -> CrispForm:
        """`full_form`, less the sides of the rows in Disjuncts. Bounds can be proved from it."""
        if not self.in_disjuncts:
            return self.full_form
        lower, upper = self.program.row_lower.copy(), self.program.row_upper.copy()
        lower[self.in_disjuncts], upper[self.in_disjuncts] = -np.inf, np.inf
        return crisp_form(replace(self.program, row_lower=lower, row_upper=upper))

    def begin(self, name: str) -> Any:
        """Deactivate the targets, guard their data, and return a new block for shared parts."""
        self.block = Block(concrete=True)
        self._model.add_component(unique_component_name(self._model, name), self.block)
        self.block.kept_bounds = ConstraintList()
        self._kept: set[tuple[int, bool]] = set()
        if not hasattr(self._model, "_uncertain_sources"):
            self._model._uncertain_sources = ComponentMap()
            self._model._uncertain_images = ComponentMap()
        terms, sign = self.program.terms, self.program.splits.sign
        for row, source in self.sources.items():
            source.deactivate()
            self._model._uncertain_images[source] = []
            if row not in self._mutable_data:
                self._hold_not_affine(source)
                continue
            self._hold(self._mutable_data[row].in_g.values(), source)
            for term in terms.of_row(row):
                if sign[term] and terms.up[term] != terms.down[term]:
                    columns, slopes, _ = terms.g.row(term)
                    self._keep(columns, sign[term] * slopes < 0, source)
        return self.block

    def row(self, row: int, functions: Affine, index: int, variables: Sequence[Any]) -> Any:
        """A target row's crisp relation, from one of the functions made of `form`.

        It is multiplied by a power of ten if a solver would otherwise drop or reject an entry.
        """
        source, sign = self.sources[row], self.program.row_sign[row]
        if row in self._mutable_data and not len(self.program.terms.of_row(row)):
            return source.expr
        factor = float(self._factors[row])
        body = linear(functions, index, variables, sign * factor)
        if row not in self.live:
            return as_written(self.program, row, body, factor)
        data = self._mutable_data[row]
        left, right = (factor * data.certain_part(side) for side in source.expr.args)
        sides = (body + left, right) if sign > 0 else (left, body + right)
        return InequalityExpression(sides, False)

    def replace_objective(self, body: Any) -> None:
        """Add the new objective, given its part from `form` with the user's sign."""
        row = self.program.layout.objective
        source = self.sources[row]
        if row in self.live:
            body = body + self._mutable_data[row].certain_part(source.expr)
        goal = Objective(expr=body, sense=source.sense)
        _add_beside(source, "crisp", goal)
        self.trace(source, goal)

    def beside(self, source: Any, suffix: str, kind: Any) -> Any:
        """The new component that stands next to the source's, indexed as that one is."""
        original = source.parent_component()
        if id(original) not in self._beside:
            new = self._beside[id(original)] = kind(AnyIndex) if original.is_indexed() else kind()
            _add_beside(source, suffix, new)
        return self._beside[id(original)]

    def trace(self, source: Any, *made: Any) -> None:
        """Record that these components stand for the source."""
        for component in made:
            self.trace_shared(source, component)
        self._model._uncertain_images[source] += made

    def trace_shared(self, source: Any, made: Any) -> None:
        """Record the first source that needed a component which others may share."""
        self._model._uncertain_sources[made] = source

    def keep_bounds(self, columns: Ints, source: Any) -> None:
        """Keep both bounds of these variables as rows."""
        for is_upper in (False, True):
            self._keep(columns, np.full(len(columns), is_upper), source)

    def hold_everything(self, source: Any) -> None:
        """Keep every bound and guard every input, for big-Ms that were proved from all rows."""
        self.keep_bounds(np.arange(len(self.program.lower)), source)
        for row in self.model_map.rows:
            self._hold(filter(is_input, leaves_of(row.expr, self._walked)), source)

    def source_of(self, function: int) -> Any:
        """The target that a row of the program stands for, or for which it is an auxiliary row."""
        owner = int(self.exported.owners[function])
        is_objective = owner == self.model_map.program.layout.objective
        if not is_objective and owner >= len(self.model_map.rows):
            owner = self.model_map.auxiliaries.owners[owner - len(self.model_map.rows)]
        return self.sources[self.program.layout.objective if is_objective else owner]

    def _hold_not_affine(self, source: Any) -> None:
        """Hold all inputs and bounds of a row that is not affine. Its monotonicity needs them."""
        leaves = leaves_of(source.expr, self._walked)
        self._hold(filter(is_input, leaves), source)
        columns = [self._columns[id(leaf)] for leaf in leaves if id(leaf) in self._columns]
        self.keep_bounds(np.array(columns, dtype=np.int64), source)

    def _warn_of_badly_scaled_rows(self) -> None:
        program, rows = self.program, self.program.layout.constraints
        is_plain = program.add_up_terms(np.ones(len(program.terms.row)))[rows] == 0
        is_plain[len(self.model_map.rows) :] = False
        not_affine = self.sources.keys() - self._mutable_data.keys()
        is_plain[[row for row in not_affine if row < len(is_plain)]] = False
        unfit = np.flatnonzero(is_plain & (self._factors[rows] != 1))
        if len(unfit):
            warnings.warn(
                f"{program.names.rows[unfit[0]]} has a coefficient that other solvers drop as too "
                f"small or reject as too large. Multiply the row by {self._factors[unfit[0]]:g}, "
                "or use pyomo_uncertain.solve.",
                stacklevel=2,
            )

    def _keep(self, columns: Ints, is_upper: Bools, source: Any) -> None:
        for column, upper in zip(columns.tolist(), is_upper.tolist(), strict=True):
            bound = (self.program.upper if upper else self.program.lower)[column]
            is_own = column < len(self.variables)
            if is_own and math.isfinite(bound) and (column, upper) not in self._kept:
                self._kept.add((column, upper))
                x = self.variables[column]
                row = relation(-math.inf, x, bound) if upper else relation(bound, x, math.inf)
                self.trace_shared(source, self.block.kept_bounds.add(row))

    def _hold(self, leaves: Iterable[Any], source: Any) -> None:
        for leaf in leaves:
            if leaf not in self._held:
                self._held.add(leaf)
                guard = ValueGuard(leaf, linear(_NOTHING, 0, self.variables))
                self.block.add_component(f"kept_value_{len(self._held)}", guard)
                self.trace_shared(source, guard)


def _add_beside(source: Any, suffix: str, new: Any) -> None:
    """On the source's own block, so that deactivating that block still switches the row off."""
    block, name = source.parent_block(), source.parent_component().local_name
    block.add_component(unique_component_name(block, f"{name}_{suffix}"), new)
