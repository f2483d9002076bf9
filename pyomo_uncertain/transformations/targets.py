"""Which components a transformation rewrites, and which others it reads."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import Block, Constraint, Objective
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.objective import UncertainGoal

_KINDS = (Constraint, Objective)


def listed(targets: Any) -> list[Any]:
    """One target, or several, as a list."""
    return [targets] if hasattr(targets, "ctype") or isinstance(targets, str) else list(targets)


def uncertain_parts(model: Any, targets: Any) -> list[Any]:
    """The active uncertain rows and objectives within the targets."""
    found = ComponentSet()
    for target in [model] if targets is None else listed(targets):
        if model not in ComponentSet(_lineage(target)):
            raise ModelError(
                f"The target {target} is not a component of the model {model.name}. "
                "Give the model's own UncertainConstraints or Blocks."
            )
        for part in target.values() if target.is_indexed() else [target]:
            if isinstance(part, BlockData):
                inside = (Block, Disjunct)
                found.update(part.component_data_objects(_KINDS, active=True, descend_into=inside))
            elif not isinstance(part, UncertainRow | UncertainGoal):
                raise ModelError(
                    f"The target {part.name} is nothing uncertain. "
                    "Give UncertainConstraints, an UncertainObjective or Blocks."
                )
            elif part.active:
                found.add(part)
    chosen = [part for part in found if isinstance(part, UncertainRow | UncertainGoal)]
    for part in chosen:
        if any(block.ctype is Disjunct for block in _lineage(part)):
            raise ModelError(
                f"{part.name} stands in a Disjunct, where it cannot be transformed. Move it out, "
                "and let a binary variable relax it."
            )
    return chosen


def _lineage(component: Any) -> Iterator[Any]:
    while hasattr(component, "parent_block"):
        yield component
        component = component.parent_block()


def plain_linear(model: Any, kind: Any) -> list[Any]:
    """The active plain rows or objectives that can be read. The rest is another solver's affair."""
    readable = []
    for part in model.component_data_objects(kind, active=True):
        if isinstance(part, UncertainRow | UncertainGoal):
            continue
        with suppress(UnreadableError):
            expansion = Expansion()
            for side in part.expr.args if kind is Constraint else [part.expr]:
                expansion.add(0 if side is None else side)
            variables = (x for x in expansion.flat[1::3] if x is not None and not x.fixed)
            if all(x.is_continuous() or x.is_integer() for x in variables):
                readable.append(part)
    return readable
