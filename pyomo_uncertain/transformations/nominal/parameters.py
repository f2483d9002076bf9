"""Make the UncertainParam for one belief, with a member for each of its numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from operator import not_
from typing import Any

from pyomo.core import Set

from pyomo_uncertain._errors import ArgumentError, LabelError, ModelError
from pyomo_uncertain._labelled import by_label
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.theory.text import as_distribution
from pyomo_uncertain.transformations.nominal.arguments import Relative
from pyomo_uncertain.transformations.nominal.editor import Editor


@dataclass
class Datum:
    """One number of the nominal model.

    Attributes:
        place: The Param or fixed variable. Or the row, followed by a variable or by words.
        labels: The keys under which a dict may give its belief. A rule is called with the first.
        value: Its present value, or None if it has none.
        can_change: Whether that value follows a Param or a fixed variable.
        xi: What `declare` has made for it: its factor or its replacement. None if it stays certain.
    """

    place: tuple[Any, ...]
    labels: tuple[Any, ...]
    value: float | None
    can_change: bool = False
    xi: Any = None

    @property
    def name(self) -> str:
        """The number, in a message."""
        first, *others = (getattr(each, "name", each) for each in self.place)
        if not others:
            return str(first)
        if isinstance(self.place[1], str):
            return f"the constant side of {first}"
        return f"the coefficient of {others[0]} in {first}"


def declare(
    editor: Editor, name: str, data: Sequence[Datum], belief: Any, whole: Any = None
) -> None:
    """Give each datum its `xi`. `whole` is the component whose members they are, if any."""
    is_relative = isinstance(belief, Relative)
    given = _for_each(name, data, belief.distribution if is_relative else belief, whole)
    chosen = [
        (datum, own)
        for datum, own in zip(data, given, strict=True)
        if own is not None and (not is_relative or _is_scalable(datum))
    ]
    if not chosen or (is_relative and not any(datum.value for datum, _ in chosen)):
        cause = (
            "is 0 or infinite, so no factor changes it" if any(given) else "gets no distribution"
        )
        raise ModelError(
            f"Each number of {name} {cause}. Give it a distribution of its own, such as 'L(1,3)'."
        )
    block, stem, indices = _naming([datum.place for datum, _ in chosen], whole is not None)
    first = chosen[0][0].place
    units = first[0].get_units() if len(first) == 1 and not is_relative else None
    if indices == [()] or (is_relative and belief.shared):
        made = UncertainParam(distribution=chosen[0][1], units=units)
        indices = [None] * len(chosen)
    else:
        indices = [index[0] if len(index) == 1 else index for index in indices]
        distributions = dict(zip(indices, (own for _, own in chosen), strict=True))
        made = UncertainParam(
            Set(initialize=indices, dimen=None), distribution=distributions, units=units
        )
    editor.add(block, f"{stem}_{'factor' if is_relative else 'uncertain'}", made)
    for (datum, _), index in zip(chosen, indices, strict=True):
        datum.xi = made[index]
    made._origins = [(datum.place[0], datum.xi) for datum, _ in chosen if len(first) == 1]


def flat(*labels: Any) -> tuple[Any, ...]:
    """Indices joined to one tuple. A scalar's None adds nothing."""
    joined: tuple[Any, ...] = ()
    for each in labels:
        joined += each if isinstance(each, tuple) else () if each is None else (each,)
    return joined


def _is_scalable(datum: Datum) -> bool:
    if datum.value is None or math.isnan(datum.value):
        raise ModelError(
            f"A Relative belief multiplies the present value, but {datum.name} has none. Give it "
            "a value first, or a distribution of its own."
        )
    return abs(datum.value) < math.inf and (datum.value != 0 or datum.can_change)


def _for_each(name: str, data: Sequence[Datum], given: Any, whole: Any) -> list[Any]:
    """Each datum's distribution, or None, from one distribution, a dict, a Series or a rule."""
    try:
        if (entries := by_label(given)) is not None:
            found = _looked_up(name, data, entries, whole)
        elif callable(given) and not hasattr(given, "is_expression_type"):
            found = [given(d.place[0].parent_block(), *flat(d.labels[0])) for d in data]
        else:
            return [as_distribution(given)] * len(data)
        if any(isinstance(own, Relative) for own in found):
            raise ArgumentError("Put Relative around the dict or the rule, not inside it.")
        is_left_out = [own is None or own is UncertainParam.Skip for own in found]
        return [
            None if is_out else as_distribution(own)
            for own, is_out in zip(found, is_left_out, strict=True)
        ]
    except ArgumentError as error:
        raise ModelError(f"The belief about {name}: {error}") from None


def _looked_up(name: str, data: Sequence[Datum], entries: Any, whole: Any) -> list[Any]:
    """All keys must be labels of one kind: the first kind of the data's that has them all."""
    unknown: list[Any] = []
    for labels in zip(*(datum.labels for datum in data), strict=True):
        known = set(labels)
        missing = [
            key for key in entries if key not in known and (whole is None or key not in whole)
        ]
        if not missing:
            return [entries.get(label) for label in labels]
        unknown = min(unknown or missing, missing, key=len)
    raise LabelError(
        f"The belief about {name} has the label {unknown[0]!r}, which none of its numbers has. "
        f"Label each by its index, such as {data[0].labels[0]!r}."
    )


def _naming(places: list[tuple[Any, ...]], keeps_indices: bool) -> tuple[Any, str, list[Any]]:
    """The block for the UncertainParam, the start of its name, and its index for each place.

    A place is spelt as the names and indices that lead to it. Those that all places share make the
    name, and the others the index: flow[wind, bus, :] gives flow_wind_bus[t].
    """
    owners = {id(own := place[0].parent_component()): own for place in places}.values()
    chains = [list(blocks_around(owner))[::-1] for owner in owners]
    common = [level[0] for level in zip(*chains, strict=False) if len(set(map(id, level))) == 1]
    block, first = common[-1], places[0]
    if keeps_indices and len(owners) == 1:
        return block, first[0].parent_component().local_name, [flat(p[0]._index) for p in places]
    path_of = partial(_path, set(map(id, common)), {})
    paths = [sum(map(path_of, place), ()) for place in places]
    if len(set(map(len, paths))) > 1:
        return block, "_".join(str(path_of(each)[0]) for each in first), paths
    columns = list(zip(*paths, strict=True))
    is_shared = [column.count(column[0]) == len(column) for column in columns]
    shared = [str(column[0]) for column in compress(columns, is_shared)]
    own_name = first[0].parent_component().local_name
    varying = dict.fromkeys(compress(columns, map(not_, is_shared)))
    words = dict.fromkeys(shared if own_name in shared else [own_name, *shared])
    return block, "_".join(words), list(zip(*varying, strict=True)) or [()]


def _path(ends: set[int], known: dict[int, tuple[Any, ...]], member: Any) -> tuple[Any, ...]:
    """The names and indices from one of the blocks `ends` down to a member. A word is itself.

    `known` caches the path to each component.
    """
    if isinstance(member, str):
        return (member,)
    owner = member.parent_component()
    if id(owner) not in known:
        block = owner.parent_block()
        is_start = block is None or id(block) in ends or block.parent_block() is None
        known[id(owner)] = (*(() if is_start else _path(ends, known, block)), owner.local_name)
    return known[id(owner)] + flat(member._index)
