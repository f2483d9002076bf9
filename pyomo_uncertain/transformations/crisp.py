"""The transformation `uncertain.crisp`: the compact exact model, for any solver or writer.

A term ξ·g whose g has a known sign is folded into its row. Each other g is a multiple of a split h,
written h = plus - minus with both parts non-negative. A concave split also gets a binary that holds
one part at zero, with big-Ms proved by the variables' bounds or else by LP. A maximum gets an
auxiliary variable with its defining rows, and a variance becomes a sum of squares.

Each row `name` is deactivated and gets a neighbour `name_crisp`. The shared parts go to the block
`uncertain_crisp`. They only define new variables, so they stay there for a row in a Disjunct too.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, ConstraintList, NonNegativeReals, Var

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.engine.concave.bounds import proved_split_bounds
from pyomo_uncertain.program.layout import Auxiliary
from pyomo_uncertain.reading.model import Chains
from pyomo_uncertain.reductions.big_m import (
    NoBigMError,
    SplitBounds,
    compact_layout,
    compact_milp,
    split_bounds_of,
)
from pyomo_uncertain.reductions.discretisation import Exported, exported
from pyomo_uncertain.reductions.solver_range import row_factors
from pyomo_uncertain.transformations.auxiliary_values import add_auxiliary_values
from pyomo_uncertain.transformations.expressions import linear, relation
from pyomo_uncertain.transformations.snapshot import Snapshot
from pyomo_uncertain.transformations.targets import Content
from pyomo_uncertain.transformations.tidying import tidy


def make_crisp(
    model: Any,
    targets: Any,
    points: int | None,
    *,
    checks_plans: bool = False,
    exact_at: Floats | None = None,
) -> tuple[Snapshot, SplitBounds]:
    """Transform the targets, or with None all. Return what was read, and each split's bounds.

    If the caller `checks_plans` against the original rows, a solver may drop their huge sides,
    and the points of a mean reach into its tails, where that check would show them missing.
    `exact_at` is a plan at which to fit those points, in the order of an earlier snapshot's
    variables.
    """
    wanted = {Content.UNCERTAIN, Content.MAXIMUM}
    export = partial(exported, points=points, resolves_tails=checks_plans, exact_at=exact_at)
    try:
        snapshot, split_bounds = _prepared(model, targets, wanted | {Content.ABS}, export)
    except NoBigMError:  # A nonlinear solver needs none for an abs that is left as it is.
        snapshot, split_bounds = _prepared(model, targets, wanted, export)
    if not checks_plans:
        snapshot.exported.require_finite_sides()
    snapshot.exported.warn()
    form, program = snapshot.form, snapshot.program
    layout = compact_layout(form, split_bounds)
    owners = [snapshot.source_of(row) for row in program.terms.row[form.term]]

    block = snapshot.begin("uncertain_crisp")
    variables = [*snapshot.variables, *add_auxiliary_values(snapshot)]
    for group in layout.auxiliary_columns:
        domain = Binary if group.kind is Auxiliary.SWITCH else NonNegativeReals
        new = Var(group.members.tolist(), within=domain)
        block.add_component(group.kind.value, new)
        variables += new.values()
    if snapshot.in_disjuncts:  # gdp.bigm and gdp.hull need bounds on every variable in a Disjunct.
        low, high = form.h.extremes(form.lp.lower, form.lp.upper)
        _bound_parts(snapshot, np.arange(len(form.h)), low, high, owners)
    _bound_parts(snapshot, form.concave, split_bounds.low, split_bounds.high, owners)
    # A big-M that is tighter than the variables' bounds allow was proved from the rows, by LP.
    simple = split_bounds_of(form, form.lp)
    is_from_rows = (split_bounds.high < simple.high) | (split_bounds.low > simple.low)
    if is_from_rows.any():
        snapshot.hold_everything(owners[form.concave[is_from_rows.argmax()]])

    for row, source in snapshot.sources.items():
        if row == layout.objective:
            snapshot.replace_objective(linear(form.functions, row, variables, program.sense))
            continue
        rows = snapshot.beside(source, "crisp", Constraint)
        rows[source.index()] = snapshot.row(row, form.functions, row, variables)
        snapshot.trace(source, rows[source.index()])

    milp = compact_milp(form, form.lp, split_bounds)
    milp = milp.with_rows_times(row_factors(milp))
    bodies = Affine(milp.matrix, np.zeros(layout.height))
    defining = range(len(snapshot.model_map.rows), layout.constraint_count)
    if defining:
        block.defining = ConstraintList()
    for row in defining:
        made = relation(milp.row_lower[row], linear(bodies, row, variables), milp.row_upper[row])
        snapshot.trace_shared(snapshot.source_of(row), block.defining.add(made))
    for group in layout.auxiliary_rows:
        rows = Constraint(group.members.tolist())
        block.add_component(group.kind.value, rows)
        for split, row in zip(group.members.tolist(), group.indices.tolist(), strict=True):
            body = linear(bodies, row, variables)
            rows[split] = relation(milp.row_lower[row], body, milp.row_upper[row])
            snapshot.trace_shared(owners[split], rows[split])
    tidy(model, block, targets is None)
    return snapshot, split_bounds


def _prepared(
    model: Any, targets: Any, wanted: set[Content], export: Callable[..., Exported]
) -> tuple[Snapshot, SplitBounds]:
    snapshot = Snapshot(model, targets, wanted, export, Chains.WITH_AUXILIARIES)
    remedy = "Bound the variables, or use pyomo_uncertain.solve, which needs no bounds."
    return snapshot, proved_split_bounds(snapshot.unconditional_form, remedy)


def _bound_parts(
    snapshot: Snapshot, splits: Ints, low: Floats, high: Floats, owners: list[Any]
) -> None:
    """Bound both parts of splits with low <= h <= high, and keep the bounds of h's variables."""
    for k, split in enumerate(splits.tolist()):
        snapshot.block.plus[split].setub(float(high[k]))
        snapshot.block.minus[split].setub(0.0 - float(low[k]))
        snapshot.keep_bounds(snapshot.form.h.row(split)[0], owners[split])
