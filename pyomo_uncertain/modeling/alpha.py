"""A row's level of belief, where a rule or a dict gives it.

The source is evaluated at each solve, and two things can go wrong with that. A rule or a dict that
is made in a loop gives the last level for every component. And a rule that reaches a Param through
a closure still reaches the original's in a clone. So its value at the declaration is recorded.
"""

import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from pyomo.core.base.initializer import DataFrameInitializer, ItemInitializer
from pyomo.core.expr import identify_mutable_parameters, identify_variables, replace_expressions
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.modeling.construction import named
from pyomo_uncertain.theory.levels import checked_alpha


class Declared:
    """The alpha at the declaration. `_parts` has its Params and variables, which a clone copies."""

    def __init__(self, given: Any) -> None:
        self.text = str(given)
        self._number = None if isinstance(given, NumericValue) else given
        self._parts = _parts_of(given)
        # An entry cannot be cloned or pickled without its component, which may be deleted.
        self._owners = [part.parent_component() for part in self._parts]
        self._originals = _Originals(self._parts)

    def in_this_model(self, given: Any) -> Any:
        """The alpha that is `given` now, with a clone's own Params in place of the original's."""
        pairs = zip(self._originals.parts, self._parts, strict=False)
        cloned = {id(old): own for old, own in pairs if own is not old and _is_attached(own)}
        if not cloned or not isinstance(given, NumericValue):
            return given
        return cloned[id(given)] if id(given) in cloned else replace_expressions(given, cloned)

    def has_changed(self, given: Any) -> bool:
        """Whether `given` is another number, or uses other Params though the old ones remain."""
        if not isinstance(given, NumericValue):
            return bool(given != self._number)
        own, parts = (set(map(id, each)) for each in (self._parts, _parts_of(given)))
        return own != parts and all(map(_is_attached, self._parts))


class _Originals:
    """References to the original model's components. A clone shares them; a pickle drops them."""

    def __init__(self, parts: Iterable[Any] = ()) -> None:
        self.parts = tuple(parts)

    def __deepcopy__(self, memo: Any) -> "_Originals":
        return self

    def __reduce__(self) -> Any:
        return _Originals, ()


def _parts_of(given: Any) -> list[Any]:
    if not isinstance(given, NumericValue):
        return []
    if given.is_component_type():
        return [given]
    return [*identify_mutable_parameters(given), *identify_variables(given)]


def _is_attached(part: Any) -> bool:
    return part.parent_component() is not None and part.parent_block() is not None


def alpha_from(rule: Any, block: Any, index: Any) -> Any:
    """What a rule, a dict, a Series or a sequence gives for a row, or None if it has no entry."""
    table: Any = rule._dict if isinstance(rule, ItemInitializer) else None
    is_sequence = table is not None and not hasattr(table, "keys")
    keys = index if isinstance(index, tuple) else [index]
    if is_sequence and not all(isinstance(key, Integral) and int(key) >= 0 for key in keys):
        return None  # Python would count a negative index from the end.
    if hasattr(table, "iloc") and index not in table:  # Older pandas would go by position.
        return None
    try:
        return rule(block, index)
    except LookupError:
        return None
    except TypeError:
        if is_sequence or isinstance(rule, DataFrameInitializer):  # The dimensions differ.
            return None
        raise


def warn_of_change(row: Any, declared: Declared, given: Any) -> None:
    """Say that a row's level is no longer the declared one."""
    warnings.warn(
        f"{row.name} was declared with alpha = {declared.text}, but its rule or dict now gives "
        f"{given}, which is used. If it was made in a loop, give each component its own number or "
        "dict. To change a level on purpose, assign to the row's alpha or have the rule "
        "return a mutable Param itself rather than its value.",
        stacklevel=2,
    )


def level_of(component: Any, given: Any) -> float:
    """What was given for a component's alpha, as a checked number."""
    if isinstance(given, NumericValue):
        given = given(exception=False)
    if given is None:
        raise ModelError(
            f"{component.name} has no alpha. Give the belief with which it must hold, "
            "such as alpha=0.9. A dict, a Series or one column of a DataFrame must be labelled by "
            "the rows' indices. "
            "A list or an array serves only the indices 0, 1, 2 and so on. For others, give "
            "dict(zip(indices, levels))."
        )
    try:
        return checked_alpha(given)
    except ArgumentError as error:
        raise named(component, error) from None
