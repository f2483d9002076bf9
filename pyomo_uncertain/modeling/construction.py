"""Helpers with which the uncertain components are constructed and printed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.global_set import UnindexedComponent_set

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain._gc_pause import collector_paused

# The base of our mixins. Its type Any lets them use attributes of the Pyomo class that they join.
Mixin: Any = object


@contextmanager
def constructing(component: Any) -> Iterator[None]:
    """Construct with the garbage collector paused. On a ModelError, delete the component."""
    try:
        with collector_paused():
            yield
    except ModelError:
        if component.parent_block() is not None:
            component.parent_block().del_component(component)
        raise


def is_scalar(index: tuple[Any, ...]) -> bool:
    """Whether these arguments of a declaration leave it without an index."""
    return not index or (len(index) == 1 and index[0] is UnindexedComponent_set)


def listing_of(component: Any) -> tuple[list[tuple[str, Any]], Any]:
    """The first line of pprint, and the entries that it lists. An abstract component has none."""
    index = component.index_set() if component.is_indexed() else None
    facts = [("Size", len(component)), ("Index", index), ("Active", component.active)]
    return facts, component.items() if component.is_constructed() else ()


def named(component: Any, error: ArgumentError) -> ModelError:
    """The error about a bad argument, with the name of the component that received it."""
    return ModelError(f"{component.name}: {error}")
