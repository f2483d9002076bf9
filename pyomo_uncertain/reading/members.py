"""Find the members of a model that an argument means."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from operator import itemgetter
from typing import Any

from pyomo.core import Block, Param, Var
from pyomo.core.base.component import ComponentData
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._labelled import listed
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.walks import brief

_BAKED_IN = (
    "Pyomo has put the number itself into the rows. Declare the Param with mutable=True, or name "
    "where the number stands, as Coefficient(rows, variables) or Coefficient(rows, 'rhs')."
)


@dataclass(frozen=True)
class Selection:
    """Some `members`, each with its index in what the user gave, which is called `name`.

    `component` is what was given, if that is a whole component.
    """

    name: str
    members: list[Any]
    labels: list[Any]
    component: Any = None


class Finder:
    """Reads the user's references to `model`. `counterpart` may lead on to a clone's members.

    With `by_name`, a component of another model, such as the nominal one, means its namesake.
    """

    def __init__(
        self,
        model: Any,
        counterpart: Callable[[Any], Any] = lambda given: given,
        *,
        by_name: bool = False,
    ) -> None:
        self._by_name = by_name
        self._model, self._home, self.counterpart = model, model_of(model), counterpart

    def select_each(self, given: Any, argument: str) -> list[Selection]:
        """A selection for each entry of a list, or for one thing that is given alone."""
        is_one = isinstance(given, IndexedComponent_slice)
        return [self.select(each, argument) for each in ([given] if is_one else listed(given))]

    def select(self, given: Any, argument: str) -> Selection:
        """The members of a component, a member, a slice, a name, or a list of those."""
        if isinstance(given, IndexedComponent_slice):
            return self._of_slice(given, argument)
        if isinstance(given, str) or hasattr(given, "ctype"):
            return self._of_component(self._own(given, argument))
        if isinstance(given, int | float):
            raise ModelError(
                f"{argument} holds the number {given!r} in place of a component. If that is a "
                f"member of an immutable Param, {_BAKED_IN}"
            )
        if not isinstance(given, Iterable):
            raise ArgumentError(
                f"{argument} holds {brief(given)}, which is no component. Give a component of "
                "the model, one of its members, a slice, a name, or a list of those."
            )
        given = list(given)
        if len(given) == 1:
            return self.select(given[0], argument)
        return self._of_members(self._members(given, argument))

    def _members(self, given: list[Any], argument: str) -> Iterator[Any]:
        """The members that a list means. One member vouches for the others of its component."""
        checked = set()
        for each in given:
            owner = each.parent_component() if isinstance(each, ComponentData) else None
            if id(owner) in checked:
                yield self.counterpart(each)
                continue
            yield from self.select(each, argument).members
            if owner is not None and model_of(each) is self._home:
                checked.add(id(owner))

    def _of_members(self, given: Iterable[Any]) -> Selection:
        members = list({id(each): each for each in given}.values())
        name = f"[{members[0].name}, ...]" if members else "[]"
        return Selection(name, members, [member._index for member in members])

    def _of_slice(self, given: Any, argument: str) -> Selection:
        items = _items_of(given)
        if not items:
            raise ModelError(f"{argument} holds a slice that has no members. Check its indices.")
        whole = self.select([member for _, member in items], argument)
        labels = [label for label, _ in items] if len(items) == len(whole.members) else whole.labels
        return Selection(_with_wildcards(whole), whole.members, labels)

    def _of_component(self, given: Any) -> Selection:
        if given.is_indexed() and given.is_reference():
            own = self._of_members(self._members(list(given.values()), "A Reference"))
            labels = list(given) if len(given) == len(own.members) else own.labels
            return Selection(_with_wildcards(own), own.members, labels, given)
        if given.ctype is Param and not given.parent_component().mutable:
            raise ModelError(f"{given.name} is an immutable Param. {_BAKED_IN}")
        if not given.is_indexed():
            whole = given if given.parent_component() is given else None
            return Selection(given.name, [self.counterpart(given)], [given.index()], whole)
        # A Param makes a member with its default value only when a row uses it.
        items = dict(given.sparse_items() if given.ctype is Param else given.items())
        members = list(map(self.counterpart, items.values()))
        return Selection(given.name, members, list(items), given)

    def _own(self, given: Any, argument: str) -> Any:
        """The model's component for a name, or for a component of its AbstractModel."""
        if not isinstance(given, str):
            if model_of(given) is self._home or (given.is_indexed() and given.is_reference()):
                return given
            owner = given.parent_component()
            if owner is None or (owner.is_constructed() and not self._by_name):
                raise ModelError(
                    f"{argument} holds {given.name}, which is no part of the model "
                    f"{self._model.name}. Give that model's own component, or its name."
                )
            given = given.name
        try:
            found = self._model.find_component(given)
        except (OSError, ValueError, KeyError, IndexError):  # Pyomo's parser raises an OSError.
            found = None
        if found is None or (found.is_indexed() and found.is_reference() and not len(found)):
            raise ModelError(
                f"{argument} names {given!r}, which the model {self._model.name} does not have. "
                f"{self._suggestion(given)}"
            )
        return found

    def _suggestion(self, name: str) -> str:
        stem, bracket, _ = name.rpartition("[")
        components = self._model.component_objects(descend_into=(Block, Disjunct))
        names = [each.getname(True, relative_to=self._model) for each in components]
        if bracket and stem in names:
            return f"Check the index: {stem} has no such member."
        close = get_close_matches(name, names, n=1)
        return f"Did you mean {close[0]!r}?" if close else "Check its spelling."


def _with_wildcards(given: Selection) -> str:
    """The name of some members of one component, with * for each index that varies."""
    owners = {id(member.parent_component()) for member in given.members}
    indices = [x._index if isinstance(x._index, tuple) else (x._index,) for x in given.members]
    if len(owners) > 1 or len(indices) < 2 or len(set(map(len, indices))) > 1:
        return given.name
    columns = zip(*indices, strict=True)
    words = (str(own[0]) if own.count(own[0]) == len(own) else "*" for own in columns)
    return f"{given.members[0].parent_component().name}[{','.join(words)}]"


def _items_of(given: Any) -> list[tuple[Any, Any]]:
    """A slice's `wildcard_items`. For a plain slice of a Var, this is several times as fast."""
    component, fixed, sliced, ellipsis = given._call_stack[0][1]
    is_plain = given._len == 1 and fixed and sliced and ellipsis is None
    if not is_plain or component.ctype is not Var or component.is_reference():
        return list(given.wildcard_items())
    if component.dim() != len(fixed) + len(sliced):
        return list(given.wildcard_items())
    items = list(component._data.items())
    for position, wanted in fixed.items():  # Each distinct object is compared only once.
        distinct = {id(index[position]): index[position] for index, _ in items}
        equal = {key for key, each in distinct.items() if wanted == each}
        items = [item for item in items if id(item[0][position]) in equal]
    label = itemgetter(*sorted(sliced))
    return [(label(index), x) for index, x in items]


def pairs_of(given: Any, argument: str) -> Iterator[tuple[Any, Any]]:
    """The pairs of a list, a ComponentMap or a dict."""
    is_list = (
        isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "ctype")
    )
    for pair in given.items() if isinstance(given, Mapping) else given if is_list else [given]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ArgumentError(
                f"{argument} holds {brief(pair)}, which is no pair. Give a list of pairs that each "
                "start with a component, a ComponentMap, or a dict by name."
            )
        yield pair[0], pair[1]
