"""Replace mutable Params and fixed variables by uncertain data, wherever they stand."""

import warnings
from collections.abc import Container, Sequence
from numbers import Real
from typing import Any

from pyomo.core import Block, Constraint, Objective, Param, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.ownership import blocks_around, members_of, model_of
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.modeling.walks import leaves_of, rebuilt
from pyomo_uncertain.reading.members import Selection
from pyomo_uncertain.transformations.nominal.arguments import Relative
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.parameters import Datum, declare

ONE_BELIEF = "A number can have only one. Leave one of them out."


def checked_data(model: Any, selections: Sequence[Selection]) -> set[int]:
    """The ids of the selected members. Each must be data, and have no other belief."""
    components = model.component_objects(UncertainParam, descend_into=(Block, Disjunct))
    earlier = {id(member) for each in components for member, _ in each._origins}
    found: set[int] = set()
    for member in (member for selection in selections for member in selection.members):
        _require_data(member)
        if id(member) in found or id(member) in earlier:
            raise ModelError(f"{member.name} is given two beliefs. {ONE_BELIEF}")
        found.add(id(member))
    return found


def replace_data(editor: Editor, beliefs: Sequence[tuple[Selection, Any]]) -> None:
    """Put each belief in place of its members."""
    replacements: dict[int, Any] = {}
    for selection, belief in beliefs:
        if not selection.members:
            raise _stands_nowhere(selection)
        data = [
            Datum((member,), (label, member._index), _value_of(member), can_change=True)
            for member, label in zip(selection.members, selection.labels, strict=True)
        ]
        declare(editor, selection.name, data, belief, selection.component)
        for datum in (datum for datum in data if datum.xi is not None):
            [member] = datum.place
            replacements[id(member)] = (
                datum.xi * member if isinstance(belief, Relative) else datum.xi
            )
    if not replacements:
        return
    used = editor.substitute(replacements) | _substitute_in_bounds(editor, replacements)
    for selection, _ in beliefs:
        if used.isdisjoint(map(id, selection.members)):
            raise _stands_nowhere(selection)


def warn_of_outside_uses(block: Any, believed: Container[int]) -> None:
    """Warn if an active row outside a Block has one of the Block's newly uncertain data, by id."""
    home, walked = model_of(block), set[int]()
    for part in members_of(home, (Constraint, Objective)) if home is not block else ():
        if part.active and all(each is not block for each in blocks_around(part)):
            for leaf in (leaf for leaf in leaves_of(part.expr, walked) if id(leaf) in believed):
                warnings.warn(
                    f"{leaf.name} stays certain in {part.name}, which is outside {block.name}. To "
                    "solve the whole model with that belief, transform the whole model.",
                    stacklevel=4,
                )
                return


def _substitute_in_bounds(editor: Editor, replacements: dict[int, Any]) -> set[int]:
    used: set[int] = set()
    for variable in editor.with_symbolic_bounds:
        for side in ("_lb", "_ub"):
            bound = getattr(variable, side)
            if bound is None or isinstance(bound, int | float):
                continue
            if own := {id(leaf) for leaf in leaves_of(bound) if id(leaf) in replacements}:
                editor.require_own(variable)
                editor.assign([(variable, side, rebuilt(bound, replacements))])
                used |= own
    return used


def _require_data(member: Any) -> None:
    if member.ctype is UncertainParam:
        raise ModelError(
            f"{member.name} is an UncertainParam, and so has a belief already. To change that, "
            f"assign to {member.name}.distribution."
        )
    if member.ctype is Var and not member.fixed:
        raise ModelError(
            f"{member.name} is a variable that is not fixed, so it is a decision and no datum. "
            "Give only fixed members, as a slice or a list. For the numbers that multiply it, "
            "give Coefficient(rows, variables)."
        )
    if member.ctype not in (Param, Var):
        raise ModelError(
            f"{member.name} is of the type {member.ctype.__name__}, which cannot take a belief. "
            "Give a mutable Param, a fixed Var, Coefficient(rows, variables) or "
            "Coefficient(rows, 'rhs')."
        )


def _value_of(member: Any) -> float | None:
    value = member(exception=False)
    return float(value) if isinstance(value, Real) else None


def _stands_nowhere(selection: Selection) -> ModelError:
    return ModelError(
        f"{selection.name} stands in no row, objective, Expression or bound, so a belief about it "
        "would change nothing. Only its value may have gone into the rows, or into another Param. "
        "Give that Param, declared with mutable=True, or name where the number stands, as "
        "Coefficient(rows, variables) or Coefficient(rows, 'rhs')."
    )
