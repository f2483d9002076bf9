"""Which components a transformation rewrites, and which others it reads."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core import Block, Constraint, Objective, value
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._labelled import listed
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.extremes import require_no_nan
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.parsing.translation import Translation
from pyomo_uncertain.modeling.walks import MeasureNode, leaves_of, post_order

_KINDS, _BLOCKS = (Constraint, Objective), (Block, Disjunct)


class Content(Enum):
    """What a row or an objective holds. A nonlinear solver could take `ABS` as it stands."""

    UNCERTAIN = auto()
    MAXIMUM = auto()
    ABS = auto()
    LINEAR = auto()
    OTHER = auto()


class Contents:
    """Classifies the active rows and objectives of a model by their `Content`, with a cache."""

    def __init__(self, model: Any) -> None:
        self._model, self._known, self._translation = model, ComponentMap(), Translation()
        self._nonlinear_translation = Translation(allows_nonlinear=True)

    def linear(self, kind: Any) -> list[Any]:
        """The plain linear rows, or objectives."""
        parts = self._model.component_data_objects(kind, active=True)
        return [part for part in parts if self._of(part) is Content.LINEAR]

    def targeted(self, targets: Any, wanted: set[Content]) -> list[Any]:
        """The active rows and objectives within the targets that have one of these contents."""
        model, found = self._model, ComponentSet()
        for target in [model] if targets is None else listed(targets):
            if model not in ComponentSet(_lineage(target)):
                raise ModelError(
                    f"The target {target} is not a component of the model {model.name}. "
                    "Give the model's own UncertainConstraints or Blocks."
                )
            for part in target.values() if target.is_indexed() else [target]:
                if isinstance(part, BlockData):
                    own = part.component_data_objects(_KINDS, active=True, descend_into=_BLOCKS)
                    found.update(own)
                elif part.ctype not in _KINDS or self._of(part) not in wanted:
                    raise ModelError(
                        f"The target {part.name} is nothing uncertain. "
                        "Give UncertainConstraints, an UncertainObjective or Blocks."
                    )
                elif part.active:
                    found.add(part)
        return [part for part in found if self._of(part) in wanted]

    def _of(self, part: Any) -> Content:
        if isinstance(part, UncertainRow | UncertainGoal):
            return Content.UNCERTAIN
        if hasattr(part, "is_only_a_guard"):
            return Content.OTHER
        if part not in self._known:
            self._known[part] = self._find(part)
        return self._known[part]  # type: ignore[no-any-return]

    def _find(self, part: Any) -> Content:
        sides = part.expr.args if part.ctype is Constraint else [part.expr]
        sides, expansion = [side for side in sides if side is not None], Expansion()
        try:
            for side in sides:
                expansion.add(side)
        except UnreadableError:
            return self._find_in_nested(part, sides)
        variables = (x for x in expansion.flat[1::3] if x is not None and not x.fixed)
        is_plain = all(x.is_continuous() or x.is_integer() for x in variables)
        return Content.LINEAR if is_plain else Content.OTHER

    def _find_in_nested(self, part: Any, sides: list[Any]) -> Content:
        nodes, leaves = list(post_order(part.expr)), leaves_of(part.expr)
        if any(isinstance(each, MeasureNode | UncertainParamData) for each in (*nodes, *leaves)):
            return Content.UNCERTAIN
        extremes = [node for node in nodes if isinstance(node, MaxExpression | MinExpression)]
        try:
            for side in sides:
                (self._nonlinear_translation if extremes else self._translation).form(side)
        except UnreadableError:
            _refuse_nan(part, extremes)
            return Content.OTHER
        if extremes:
            return Content.MAXIMUM
        # Its Params stay free to change if the row stays as it is.
        return Content.OTHER if any(leaf.is_fixed() for leaf in leaves) else Content.ABS


def _refuse_nan(part: Any, extremes: list[Any]) -> None:
    """A row that cannot be read is left to another solver, which might pass over the NaN."""
    for node in extremes:
        values = [
            value(each, exception=False) if all(x.is_fixed() for x in leaves_of(each)) else None
            for each in node.args
        ]
        try:
            require_no_nan(node, values)
        except ArgumentError as error:
            message = f"{part.name} cannot be evaluated: {error}. Correct the data."
            raise ModelError(message) from None


def _lineage(component: Any) -> Iterator[Any]:
    while hasattr(component, "parent_block"):
        yield component
        component = component.parent_block()
