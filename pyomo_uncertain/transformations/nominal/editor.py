"""Change a model's expressions and components, so that all changes can be undone."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import Block, Constraint, Expression, Objective, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.conversion import Assignment
from pyomo_uncertain.modeling.ownership import blocks_around, model_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.walks import MeasureNode, rebuilt

_BLOCKS = Block, Disjunct
_ABSENT: Any = object()


class _Leaves(NamedTuple):
    """By id, the leaves of one expression. A named expression in it counts as a leaf."""

    every: dict[int, Any]
    outside_measures: dict[int, Any]
    named: list[Any]


class Editor:
    """Edits a model, and undoes that if its `with` block raises.

    `parts` has, by id, the model's rows, objectives and named expressions, active or not.
    """

    def __init__(self, model: Any) -> None:
        self.model, self._home = model, model_of(model)
        self.parts: dict[int, Any] = {}
        self._leaves: dict[int, _Leaves] = {}
        self._undoing: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        kinds = Constraint, Objective, Expression
        for part in model.component_data_objects(kinds, descend_into=_BLOCKS):
            if not hasattr(part, "is_only_a_guard"):
                self.register(part)

    def __enter__(self) -> "Editor":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        for undo, arguments in reversed(self._undoing) if kind else ():
            undo(*arguments)

    def register(self, part: Any) -> None:
        """Note the leaves of a part, and of each named expression from outside that it uses."""
        waiting = [part]
        while waiting:
            part = waiting.pop()
            self.parts[id(part)] = part
            leaves = self._leaves[id(part)] = _leaves_of(part.expr)
            waiting += (named for named in leaves.named if id(named) not in self.parts)

    def variables(self) -> list[Any]:
        """The model's variables, and those from outside it that its parts use."""
        found = {id(x): x for x in self.model.component_data_objects(Var, descend_into=_BLOCKS)}
        for leaves in self._leaves.values():
            found.update(
                (k, x) for k, x in leaves.every.items() if k not in found and x.is_variable_type()
            )
        return list(found.values())

    def is_in_force(self, part: Any) -> bool:
        """Whether a part is an active row or objective, in active blocks."""
        if getattr(part, "ctype", None) not in (Constraint, Objective) or not part.active:
            return False
        inner = takewhile(lambda block: block is not self.model, blocks_around(part))
        return all(block.active for block in inner)

    def leaves(self, part: Any) -> dict[int, Any]:
        """By id, the variables, Params, ξ and named expressions that a part has itself."""
        return self._leaves[id(part)].every

    def users(self, wanted: Collection[int], *, in_measures: bool = True) -> dict[int, Any]:
        """By id, the parts that have any of these leaves, themselves or in a named expression."""
        wanted, parents, waiting = set(wanted), defaultdict(list), []
        for key, leaves in self._leaves.items():
            own = leaves.every if in_measures else leaves.outside_measures
            if not wanted.isdisjoint(own):
                waiting.append(key)
            for named in leaves.named:
                if id(named) in own:
                    parents[id(named)].append(key)
        found = set(waiting)
        while waiting:
            new = [key for key in parents.get(waiting.pop(), ()) if key not in found]
            found.update(new)
            waiting += new
        return {key: part for key, part in self.parts.items() if key in found}

    def uncertain_parts(self) -> dict[int, Any]:
        """By id, the parts that have a ξ outside any measure, such as `expected`."""
        every = (item for leaves in self._leaves.values() for item in leaves.every.items())
        xi = {key for key, leaf in every if isinstance(leaf, UncertainParamData)}
        return self.users(xi, in_measures=False)

    def substitute(self, replacements: Mapping[int, Any], leave: Collection[int] = ()) -> set[int]:
        """Replace these leaves, by id, in all parts but those to `leave`. Return the ones found."""
        found: set[int] = set()
        for key, leaves in list(self._leaves.items()):
            own = [leaf for leaf in leaves.every if leaf in replacements]
            if own and key not in leave:
                found.update(own)
                part = self.parts[key]
                self.set_expression(part, rebuilt(part.expr, replacements, keeps_names=True))
        return found

    def set_expression(self, part: Any, expression: Any) -> None:
        """Give a row, an objective or a named expression another expression."""
        self.require_own(part)
        self._undoing.append((part.set_value, (part.expr,)))
        part.set_value(expression)
        self.register(part)

    def require_own(self, part: Any) -> None:
        """Refuse to change a component of another model."""
        if not hasattr(part, "parent_component") or model_of(part) is not self._home:
            raise ModelError(
                f"{part.name} gets uncertain data, but is no component of the model "
                f"{self._home.name}. Declare it there."
            )

    def assign(self, assignments: Iterable[Assignment]) -> None:
        """Set some attributes."""
        for owner, name, value in assignments:
            before = getattr(owner, name, _ABSENT)
            setattr(owner, name, value)
            if before is _ABSENT:
                self._undoing.append((delattr, (owner, name)))
            else:
                self._undoing.append((setattr, (owner, name, before)))

    def deactivate(self, row: Any) -> None:
        """Deactivate an active row."""
        row.deactivate()
        self._undoing.append((row.activate, ()))

    def add(self, block: Any, stem: str, component: Any) -> Any:
        """Add a component under a name that is free, and return it."""
        stem = name = re.sub(r"\W+", "_", stem).strip("_")
        count = 1
        while hasattr(block, name):
            count += 1
            name = f"{stem}_{count}"
        block.add_component(name, component)
        self._undoing.append((block.del_component, (component,)))
        return component


def _leaves_of(expression: Any) -> _Leaves:
    """One plain loop, since this is run on every row of a model."""
    outside: dict[int, Any] = {}
    named, measures, seen, waiting = [], [], set(), [expression]
    while waiting:
        node = waiting.pop()
        if node.__class__ in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if not node.is_expression_type():
            outside[id(node)] = node
        elif node.is_named_expression_type():
            outside[id(node)] = node
            named.append(node)
        elif isinstance(node, MeasureNode):
            measures.append(node)
        else:
            waiting += reversed(node.args)
    every = outside.copy() if measures else outside
    for operand in (operand for measure in measures for operand in measure.operands):
        inner = _leaves_of(operand)
        every.update(inner.every)
        named += inner.named
    return _Leaves(every, outside, named)
