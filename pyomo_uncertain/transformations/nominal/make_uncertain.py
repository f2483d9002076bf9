"""`make_uncertain`: put beliefs on a model that was written without them."""

from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import LogicalConstraint, SOSConstraint

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._gc_pause import collector_paused
from pyomo_uncertain.modeling.assigning import pass_on_in
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.premises import require_premises
from pyomo_uncertain.reading.contents import refuse_unknown, require_instance
from pyomo_uncertain.reading.members import Finder, pairs_of
from pyomo_uncertain.theory.criteria import Criterion, Expected
from pyomo_uncertain.transformations.cloning import clone_of_block
from pyomo_uncertain.transformations.nominal.arguments import Coefficient
from pyomo_uncertain.transformations.nominal.coefficients import nesting_of, replace_coefficients
from pyomo_uncertain.transformations.nominal.data import (
    checked_data,
    replace_data,
    warn_of_outside_uses,
)
from pyomo_uncertain.transformations.nominal.dependent import eliminate
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.levels import Levels
from pyomo_uncertain.transformations.nominal.rows import Conversion

_NOT_GIVEN = Expected()
# These hold no expression that a belief could miss.
_HARMLESS = frozenset([LogicalConstraint, SOSConstraint])


def make_uncertain(
    model: Any,
    beliefs: Any = (),
    *,
    alpha: Any = None,
    criterion: Criterion = _NOT_GIVEN,
    dependent: Any = (),
) -> Any:
    """A copy of a model, in which the given numbers are uncertain. The model stays as it was.

    The transformation `uncertain.from_nominal` takes the same arguments, and its
    `apply_to` changes the model itself. A call that fails changes nothing.

    Args:
        model: A ConcreteModel, an AbstractModel's instance, or a Block.
        beliefs: Pairs of a target and a belief: a list, a ComponentMap, or a dict by name. A target
            is a mutable Param or a fixed Var (whole, a member, a slice or a list), or a
            `Coefficient`. A belief is whatever `UncertainParam` takes, or a `Relative`.
        alpha: The level of each row and bound that gets uncertain data. Or pairs as above, of a
            Constraint, a Var or a Block, and its level.
        criterion: What ranks an objective that gets uncertain data.
        dependent: The variables that equalities define, such as stocks. They follow the data, and
            their bounds become uncertain rows. A solve gives their values at the data's medians.
    """
    require_instance(model)
    clone, copy = clone_of_block(model, with_its_model=True)
    _transform(copy, Finder(model, clone.expression), beliefs, alpha, criterion, dependent)
    return copy


def put_beliefs_on(
    model: Any,
    beliefs: Any = (),
    *,
    alpha: Any = None,
    criterion: Criterion = _NOT_GIVEN,
    dependent: Any = (),
) -> None:
    """`make_uncertain`, in place."""
    require_instance(model)
    believed = _transform(model, Finder(model), beliefs, alpha, criterion, dependent)
    warn_of_outside_uses(model, believed)


@collector_paused()
def _transform(
    model: Any, finder: Finder, beliefs: Any, alpha: Any, criterion: Criterion, dependent: Any
) -> set[int]:
    """Change a model, and return the ids of the Params and fixed variables that got beliefs.

    The `finder` leads from the arguments to the model's components.
    """
    if not isinstance(criterion, Criterion):
        raise ArgumentError(
            f"criterion is {criterion!r}. Give one of Expected(), ValueAtRisk(alpha), "
            "TailValueAtRisk(alpha) and Hurwicz(alpha, optimism)."
        )
    refuse_unknown(model, _HARMLESS)
    require_premises(model_of(model))
    levels, of_data, of_coefficients = Levels(alpha, finder), [], []
    for target, belief in pairs_of(beliefs, "beliefs"):
        if isinstance(target, Coefficient):
            is_side = isinstance(target.variables, str) and target.variables == "rhs"
            variables = None if is_side else finder.select(target.variables, "Coefficient")
            of_coefficients.append((finder.select(target.rows, "Coefficient"), variables, belief))
        else:
            of_data.append((finder.select(target, "beliefs"), belief))
    selections = finder.select_each(dependent, "dependent")
    believed = checked_data(model, [selection for selection, _ in of_data])
    pass_on_in(model)
    with Editor(model) as editor:
        for rows, variables, belief in sorted(
            of_coefficients, key=lambda each: nesting_of(each[0])
        ):
            replace_coefficients(editor, rows, variables, belief, believed)
        replace_data(editor, of_data)
        conversion = Conversion(editor, levels, {id(x) for own in selections for x in own.members})
        conversion.add_bound_rows(eliminate(editor, selections) if selections else ComponentMap())
        conversion.convert(None if criterion is _NOT_GIVEN else criterion)
    return believed
