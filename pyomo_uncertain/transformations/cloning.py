"""Clone a model from any thread, however deep its expressions are.

Pyomo's clone recurses, and drops what it cannot copy. So it is told to share the deep expressions,
and they are then rebuilt on the clone's components by a walker that does not recurse.
"""

import threading
from collections.abc import Iterable, Iterator, MappingView
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective
from pyomo.core.expr.base import ExpressionBase
from pyomo.gdp import Disjunct

from pyomo_uncertain.modeling.ownership import keep_alive, model_of
from pyomo_uncertain.modeling.premises import premises_of
from pyomo_uncertain.modeling.walks import parts_of, rebuilt

_DEEP = 60  # deepcopy takes several frames for each level, and Python allows 1000 by default.
# Pyomo's clone pauses the garbage collector in a way that fails when two threads overlap.
_lock = threading.Lock()


class Clone:
    """A cloned `model`. `deep` lists its components with deep expressions, for cloning it again."""

    def __init__(self, original: Any, deep: list[Any] | None = None) -> None:
        deep = _deep_owners(original) if deep is None else deep
        shared = {id(held): held for owner in deep for held in _held_by(owner) if held is not None}
        self._memo: dict[Any, Any] = shared | dict.fromkeys(map(id, _dict_views(original)), ())
        with _lock:
            self.model = original.clone(self._memo)
        for key in shared:
            del self._memo[key]
        self.deep = self.counterparts(deep)
        old = [owner.expr for owner in self.deep]
        for owner in self.deep:
            owner.set_value(rebuilt(owner.expr, self._memo, keeps_names=True))
        if old:
            new = {id(each): owner.expr for each, owner in zip(old, self.deep, strict=True)}
            premises_of(self.model).with_expressions(new).store()

    def counterparts(self, components: Iterable[Any]) -> list[Any]:
        """The clone's version of each component. One from another model is returned as it is."""
        return [self._memo.get(id(component), component) for component in components]

    def expression(self, given: Any) -> Any:
        """The clone's version of a component or of an expression. Anything else stays as it is."""
        if id(given) in self._memo or not isinstance(given, ExpressionBase):
            return self._memo.get(id(given), given)
        return rebuilt(given, self._memo, keeps_names=True)


def clone_of_block(block: Any, *, with_its_model: bool = False) -> tuple[Clone, Any]:
    """A clone that holds a copy of a model or a Block, and that copy."""
    # Cloned by itself, an indexed Block's member is detached, and takes no new components.
    is_alone = block.parent_component() is block and not with_its_model
    clone = Clone(block if is_alone else model_of(block))
    copy, outermost = clone.counterparts([block, model_of(block)])
    keep_alive(copy, outermost)
    return clone, copy


def _deep_owners(model: Any) -> list[Any]:
    owners = model.component_data_objects((Constraint, Objective, Expression), descend_into=Block)
    owners = (owner for owner in owners if not hasattr(owner, "is_only_a_guard"))
    return [owner for owner in owners if _is_deep(_held_by(owner))]


def _dict_views(model: Any) -> Iterator[Any]:
    """Each `keys()` from which a Set was made. Pyomo logs an error, as it cannot copy one."""
    for component in model.component_objects(descend_into=(Block, Disjunct)):
        for each in (component, *(getattr(component, "_anonymous_sets", None) or ())):
            initializer = getattr(each, "_init_values", None)
            given = getattr(getattr(initializer, "_init", initializer), "val", None)
            if isinstance(given, MappingView):
                yield given


def _held_by(owner: Any) -> list[Any]:
    """The owner's expression, and the one that it was declared with, which Pyomo still holds."""
    declared = getattr(getattr(owner.parent_component(), "_rule", None), "val", None)
    return [owner.expr, declared]


def _is_deep(level: list[Any]) -> bool:
    for _ in range(_DEEP):
        inner = {id(node): node for node in level if isinstance(node, ExpressionBase)}
        level = [argument for node in inner.values() for argument in parts_of(node)]
        if not level:
            return False
    return True
