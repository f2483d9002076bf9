"""Which blocks and which model a component belongs to.

Pyomo's references from a component to its parents are weak. So whoever keeps a component must keep
its model too. A member of an indexed component whose container has been deleted or collected is an
orphan, on which Pyomo's own `parent_block` and `model` raise.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core.base.block import Block, BlockData
from pyomo.gdp import Disjunct


def blocks_around(component: Any) -> Iterator[Any]:
    """The blocks that hold a component, from the inside out."""
    while (container := component.parent_component()) is not None:
        component = container.parent_block()
        if component is None:
            return
        yield component


def model_of(component: Any) -> Any:
    """The outermost block around a component. Failing that, itself if it is a block, or None."""
    itself = component if isinstance(component, BlockData) else None
    return [itself, *blocks_around(component)][-1]


def members_of(model: Any, kinds: tuple[type, ...]) -> Iterator[Any]:
    """The members of some kinds of component, active or not, in all blocks and Disjuncts.

    Pyomo's own iterators look each index up again, which is slow for a framework's objects.
    """
    for component in model.component_objects(kinds, descend_into=(Block, Disjunct)):
        yield from component.values() if component.is_reference() else component._data.values()


def notes_in(model: Any, kinds: tuple[type, ...], attribute: str) -> list[Any]:
    """The values of an attribute, from each component of these kinds that has it.

    A note on a component goes with it, when a model is nested or a Block is cloned or deleted.
    """
    components = model.component_objects(kinds, descend_into=(Block, Disjunct))
    return [vars(each)[attribute] for each in components if attribute in vars(each)]


def keep_alive(block: Any, model: Any) -> None:
    """Give a block a strong reference to the model whose components it uses."""
    if model is not block:
        block.private_data("pyomo_uncertain")["model"] = model
