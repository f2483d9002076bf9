"""The level of belief that `make_uncertain` is given for each row and bound."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.core import Block, Constraint, Var
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ArgumentError, LabelError
from pyomo_uncertain._labelled import by_label
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.reading.members import Finder, Selection, pairs_of
from pyomo_uncertain.theory.levels import checked_alpha


class Levels:
    """The argument `alpha`: one level, or one for each of some rows, variables and blocks."""

    def __init__(self, given: Any, finder: Finder) -> None:
        self._finder, self._default = finder, None
        self._own: dict[int, Any] = {}
        if isinstance(given, NumericValue | str) or not isinstance(given, Iterable):
            self._default = None if given is None else self._checked(given, "")
            return
        pairs = [(finder.select(key, "alpha"), level) for key, level in pairs_of(given, "alpha")]
        for selection, level in sorted(pairs, key=lambda pair: -len(pair[0].members)):
            self._add(selection, level)  # A member's own level overrides its component's.

    def given_for(self, member: Any) -> Any:
        """The level under the name of a row or a variable itself, or None."""
        return self._own.get(id(member))

    def of(self, member: Any) -> Any:
        """The level of a row, or of a variable's bounds, or None. An uncertain row has its own."""
        if id(member) in self._own:
            return self._own[id(member)]
        if isinstance(member, UncertainRow):
            return member._given_alpha()
        around = blocks_around(member) if self._own else ()
        return next((self._own[id(b)] for b in around if id(b) in self._own), self._default)

    def _add(self, selection: Selection, level: Any) -> None:
        for member in selection.members:
            if member.ctype not in (Constraint, Var, Block, Disjunct):
                raise ArgumentError(
                    f"alpha has a level for {member.name}, which is no Constraint, Var or Block. "
                    "An objective takes a criterion instead."
                )
        entries: Mapping[Any, Any] | None = by_label(level)
        if entries is None:
            self._own.update(
                dict.fromkeys(
                    map(id, selection.members), self._checked(level, f" for {selection.name}")
                )
            )
            return
        members = dict(zip(selection.labels, selection.members, strict=True))
        for label, own in entries.items():
            if label not in members:
                raise LabelError(
                    f"alpha for {selection.name} has the label {label!r}, which is not one of its "
                    "indices. Label each level by its index."
                )
            self._own[id(members[label])] = self._checked(own, f" for {selection.name}")

    def _checked(self, level: Any, where: str) -> Any:
        """A number, or a mutable Param, which is read at each solve."""
        if isinstance(level, NumericValue):
            return self._finder.counterpart(level)
        try:
            return checked_alpha(level)
        except ArgumentError as error:
            raise ArgumentError(f"make_uncertain{where}: {error}") from None
