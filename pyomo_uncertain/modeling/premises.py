"""What `make_uncertain` has copied or relied on, so that a later change to it is refused.

Such a change would otherwise have no effect, and a solve would answer another model.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.dependent import declaration_of, definitions_in
from pyomo_uncertain.modeling.ownership import blocks_around, model_of, notes_in
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.walks import leaves_of

_PREMISES = "_uncertain_premises"  # The attribute of a component that holds those of its members.
# A ξ has cancelled if its coefficients add up to no more than this share of their sizes.
_CANCELLED = 1e-12
_REMEDY = "Make that change in the nominal model, and call make_uncertain again."


@dataclass(frozen=True)
class Premises:
    """The premises of a model or of one component, besides the dependent variables' definitions.

    Attributes:
        copied: Each row or named expression whose contents now stand elsewhere, with its `expr`.
        split: Each ranged row, with the two rows that have taken its place.
        cancelled: Each equality whose ξ have cancelled, with the difference of its sides.
    """

    copied: list[tuple[Any, Any]] = field(default_factory=list)
    split: list[tuple[Any, Any, Any]] = field(default_factory=list)
    cancelled: list[tuple[Any, Any]] = field(default_factory=list)

    def store(self) -> None:
        """Put each premise on its component, in place of those that were there."""
        found: dict[int, Premises] = {}
        for kind in fields(self):
            for entry in getattr(self, kind.name):
                owner = entry[0].parent_component()
                if id(owner) not in found:
                    found[id(owner)] = vars(owner)[_PREMISES] = Premises()
                getattr(found[id(owner)], kind.name).append(entry)

    def with_expressions(self, new: Mapping[int, Any]) -> "Premises":
        """These premises, after some expressions, by id, have been rebuilt as equal ones."""
        return replace(self, copied=[(part, new.get(id(old), old)) for part, old in self.copied])


def premises_of(model: Any) -> Premises:
    """Those of all of a model's components."""
    notes = notes_in(model, (Constraint, Objective, Expression), _PREMISES)
    lists = ([entry for own in notes for entry in getattr(own, k.name)] for k in fields(Premises))
    return Premises(*lists)


def require_premises(model: Any) -> None:
    """Refuse an outermost model that has been changed in a way that would be ignored."""
    premises, definitions = premises_of(model), definitions_in(model)
    for variable, (expression, _, before) in definitions.items():
        if not all(map(_is_same, declaration_of(variable), before)):
            raise ModelError(
                f"{variable.name} is dependent, and has been fixed or given other bounds since "
                "its bounds became rows. Make that change before make_uncertain. Or undo it, and "
                f"write an UncertainConstraint on {expression.name}."
            )
    for part, expression in premises.copied:
        if part.expr is not expression:
            raise ModelError(
                f"{part.name} has been changed since make_uncertain copied its contents into "
                f"other rows, which do not follow. {_REMEDY}"
            )
    for row, difference in premises.cancelled:
        if row.active and (xi := lasting_xi(difference, None)) is not None:
            raise ModelError(
                f"{row.name} is an equality, and after a change of the data {xi.name} no longer "
                f"cancels in it. {_REMEDY}"
            )
    _require_active_definitions(model, definitions.values())


def lasting_xi(expression: Any, otherwise: Any) -> Any:
    """A ξ that does not cancel in an affine expression, or None. For any other, `otherwise`."""
    expansion, sums = Expansion(), dict[tuple[int, int], list[Any]]()
    try:
        expansion.add(expression)
    except UnreadableError:
        return otherwise
    flat = expansion.flat
    for xi, x, coefficient in zip(flat[::3], flat[1::3], flat[2::3], strict=True):
        if x is not None and x.fixed:
            coefficient, x = coefficient * x.value, None
        if xi is not None:
            sums.setdefault((id(xi), id(x)), [xi]).append(coefficient)
    lasting = (xi for xi, *own in sums.values() if abs(sum(own)) > _CANCELLED * sum(map(abs, own)))
    return next(lasting, None)


def _require_active_definitions(model: Any, definitions: Iterable[Any]) -> None:
    """Refuse a definition that is still in use, although its equality is out of the model."""
    is_off, suspects = dict[int, bool](), []
    for own in definitions:
        owner = id(own.row.parent_component())
        if owner not in is_off:
            # A transformation of pyomo.gdp deactivates a Disjunct, whose rows then still count.
            blocks = [b for b in blocks_around(own.row) if not hasattr(b, "indicator_var")]
            is_off[owner] = model_of(own.row) is not model or not all(b.active for b in blocks)
        if is_off[owner]:
            suspects.append(own)
    if not suspects:
        return
    walked, kinds = set[int](), (Constraint, Objective)
    for part in model.component_data_objects(kinds, True, descend_into=(Block, Disjunct)):
        leaves_of(part.expr, walked)
    used = [own.expression for own in suspects if id(own.expression) in walked]
    if used:
        raise ModelError(
            f"Active rows use {used[0].name}, but the equality that defines it has been "
            f"deleted or left out, or its Block has been deactivated. {_REMEDY}"
        )


def _is_same(one: Any, other: Any) -> bool:
    are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return one is other or (are_numbers and one == other)
