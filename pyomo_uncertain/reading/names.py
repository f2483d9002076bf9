"""Unique names for a model's components, which stay valid after the model has changed."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.global_set import UnindexedComponent_index

from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.program.names import NameList
from pyomo_uncertain.theory.distribution import Distribution


class ComponentNames(NameList):
    """Lazy names. Formatting all is slow, so `freeze` stores only each one's stem and index.

    A component from another model than `home` may have a namesake. It is then named with its
    model's name in front. None stands for a missing objective.
    """

    def __init__(self, components: Sequence[Any], home: Any) -> None:
        self._components = components
        self._home = home
        self._stems: dict[int, str] | None = None
        self._models: weakref.WeakSet[Any] = weakref.WeakSet()
        self.ambiguous = set()

    def freeze(self) -> dict[int, str]:
        """Fix the names as they are now, and let go of the model. The first use does that too."""
        if self._stems is None:
            parts = [_MissingObjective if each is None else each for each in self._components]
            self._indices = [part._index for part in parts]
            self._owners = [id(part._component) for part in parts]
            self._stems = self._name_owners(dict(zip(self._owners, self._components, strict=True)))
            self._home = None
        return self._stems

    def __len__(self) -> int:
        return len(self._components)

    def __getitem__(self, position: Any) -> Any:
        stem, index = self.freeze()[self._owners[position]], self._indices[position]
        return stem if index is UnindexedComponent_index else stem + index_repr(index)

    def name_of(self, component: Any) -> str:
        """A component's name at `freeze`, or its current name if it is in another model."""
        self.freeze()
        if id(component) in self._positions:
            return str(self[self._positions[id(component)]])
        if hasattr(component, "parent_component") and model_of(component) in self._models:
            raise KeyError(f"{component.name} had no part in this solve.")
        return super().name_of(component)

    def was_read_from(self, model: Any) -> bool:
        """Whether any of the components stood in this model."""
        self.freeze()
        return model in self._models

    def still_in_their_models(self) -> list[Any]:
        """The components, with None for each that has been deleted since, or whose Block has."""
        homes = [None if part is None else model_of(part) for part in self._components]
        pairs = zip(self._components, homes, strict=True)
        return [part if home is not None and home in self._models else None for part, home in pairs]

    def __reduce__(self) -> Any:
        return NameList, (list(self), self.ambiguous)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {id(component): position for position, component in enumerate(self._components)}

    def _name_owners(self, samples: dict[int, Any]) -> dict[int, str]:
        """A name without an index for each component, given one of its members."""
        home = self._home
        models = {key: home if each is None else model_of(each) for key, each in samples.items()}
        self._models.update(model for model in (home, *models.values()) if model is not None)
        stems = {owner: _stem(samples[owner]) for owner in samples if models[owner] is home}
        taken = set(stems.values())
        for owner in [owner for owner in samples if owner not in stems]:
            model, stem = models[owner], _stem(samples[owner])
            if stem in taken or (model is not None and home.find_component(stem) is not None):
                self.ambiguous.add(stem)
                stem = stem if model is None else f"{model.name}::{stem}"
            name, count = stem, 1
            while name in taken:
                count += 1
                name = f"{stem}#{count}"
            taken.add(name)
            stems[owner] = name
        return stems


@dataclass(eq=False)
class StandInParam:
    """A distribution that the reader has made. It mimics a scalar UncertainParam."""

    _distribution: Distribution
    _index = UnindexedComponent_index

    name = property(lambda self: str(self._distribution))
    _component = property(lambda self: self)

    def parent_component(self) -> "StandInParam":
        """It has no index, so it is its own component."""
        return self

    def parent_block(self) -> None:
        """It belongs to no model."""


class _MissingObjective:
    _index = UnindexedComponent_index
    _component = NotImplemented


def _stem(sample: Any) -> str:
    if sample is None:
        return "objective"
    owner = sample.parent_component()
    return "deleted" if owner is None else str(owner.name)
