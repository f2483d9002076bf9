"""Change a model's expressions and components, so that all changes can be undone."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from itertools import takewhile
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, Expression, Objective, Var
from pyomo.core.base.var import VarData

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.conversion import Assignment
from pyomo_uncertain.modeling.dependent import definitions_in
from pyomo_uncertain.modeling.ownership import blocks_around, members_of, model_of
from pyomo_uncertain.modeling.param import UncertainParam, UncertainParamData
from pyomo_uncertain.modeling.premises import Premises, premises_of
from pyomo_uncertain.transformations.nominal.leaves import Leaves, Substitution, leaves_in

_ABSENT: Any = object()


class Editor:
    """Edits a model, and undoes that if its `with` block raises.

    `parts` has, by id, the model's rows, objectives and named expressions, active or not.
    `with_symbolic_bounds` has the variables with a bound that is no plain number.
    `copied`, by id, `split` and `cancelled` collect the model's `Premises`.
    """

    def __init__(self, model: Any) -> None:
        self.model, self._home = model, model_of(model)
        self.parts: dict[int, Any] = {}
        self._leaves: dict[int, Leaves] = {}
        self._undoing: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []
        self._in_active_blocks: dict[int, bool] = {}  # By the id of a component.
        for part in members_of(model, (Constraint, Objective, Expression)):
            if not hasattr(part, "is_only_a_guard"):
                self.register(part)
        data = {id(x): x for x in members_of(model, (Var,))}
        for leaves in self._leaves.values():  # These may be of other blocks and models.
            data.update(leaves.every)
        premises, dependent = premises_of(self._home), definitions_in(self._home)
        self.copied = {id(part): part for part, _ in premises.copied}
        self.split, self.cancelled = premises.split, premises.cancelled
        self._xi = {key for key, leaf in data.items() if isinstance(leaf, UncertainParamData)}
        self.with_symbolic_bounds = [
            x
            for x in data.values()
            if isinstance(x, VarData)
            and not {type(x._lb), type(x._ub)} <= native_types
            and x not in dependent
        ]

    def __enter__(self) -> "Editor":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind is not None:
            for undo, arguments in reversed(self._undoing):
                undo(*arguments)
        else:
            copied = [(part, part.expr) for part in self.copied.values()]
            Premises(copied, self.split, self.cancelled).store()

    def register(self, part: Any, leaves: Leaves | None = None) -> None:
        """Note the leaves of a part, and of each named expression from outside that it uses."""
        self.parts[id(part)], waiting = part, [part]
        for each in waiting:
            own = leaves if leaves and each is part else leaves_in([each.expr])
            self._leaves[id(each)] = own
            for named in own.named:
                if id(named) not in self.parts:
                    self.parts[id(named)] = named
                    waiting.append(named)

    def is_in_force(self, part: Any) -> bool:
        """Whether a part is an active row or objective, in active blocks."""
        if getattr(part, "ctype", None) not in (Constraint, Objective) or not part.active:
            return False
        owner = part.parent_component()
        if id(owner) not in self._in_active_blocks:
            inner = takewhile(lambda block: block is not self.model, blocks_around(part))
            self._in_active_blocks[id(owner)] = all(block.active for block in inner)
        return self._in_active_blocks[id(owner)]

    def leaves(self, part: Any) -> dict[int, Any]:
        """By id, the variables, Params, ξ and named expressions that a part has itself."""
        return self._leaves[id(part)].every

    def users(self, wanted: Collection[int], *, in_measures: bool = True) -> dict[int, Any]:
        """By id, the parts that have any of these leaves, themselves or in a named expression."""
        wanted, parents, waiting = set(wanted), defaultdict(list), []
        for key, leaves in self._leaves.items():
            own = leaves.every if in_measures else leaves.outside_measures
            if not own.keys().isdisjoint(wanted):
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
        return self.users(self._xi, in_measures=False)

    def has_xi(self, part: Any, uncertain: Container[int]) -> bool:
        """Whether a part has a ξ outside any measure, or a named expression in `uncertain`."""
        leaves = self._leaves[id(part)].outside_measures
        return any(key in uncertain or key in self._xi for key in leaves)

    def substitute(self, replacements: Mapping[int, Any], leave: Collection[int] = ()) -> set[int]:
        """Replace these leaves, by id, in all parts but those to `leave`. Return the ones found."""
        wanted, found, substitution = set(replacements), set[int](), Substitution(replacements)
        for key, leaves in list(self._leaves.items()):
            if not wanted.isdisjoint(leaves.every) and key not in leave:
                part, own = self.parts[key], wanted.intersection(leaves.every)
                self.set_expression(part, *substitution.apply(part.expr, leaves, own))
                found |= own
        return found

    def set_expression(self, part: Any, expression: Any, leaves: Leaves | None = None) -> None:
        """Give a row, an objective or a named expression another expression."""
        self.require_own(part)
        self._undoing.append((part.set_value, (part.expr,)))
        part.set_value(expression)
        self.register(part, leaves)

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
        """Deactivate an active row, whose contents now stand elsewhere."""
        self.copied[id(row)] = row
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
        if component.ctype is UncertainParam:
            self._xi.update(map(id, component._data.values()))
        self._undoing.append((block.del_component, (component,)))
        return component
