"""The base of both transformations: the way from each new row to its source, and back."""

from typing import Any

from pyomo.core import Constraint, Objective, Transformation

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.assigning import blocks_around
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.transformations.cloning import Clone
from pyomo_uncertain.transformations.targets import listed

_KINDS = (Constraint, Objective)


class Reformulation(Transformation):
    """Its two look-ups have the names that they have in pyomo.gdp."""

    def get_transformed_constraints(self, source: Any) -> list[Any]:
        """The new rows, or the new objective, that stand for an uncertain row or objective."""
        return [made for made in _look_up(source, "_uncertain_images") if made.ctype in _KINDS]

    def get_src_constraint(self, made: Any) -> Any:
        """The uncertain row or objective that a new component was made for.

        A row that several of them share belongs to the first.
        """
        return _look_up(made, "_uncertain_sources")

    def _create_using(self, model: Any, targets: Any = None, **options: Any) -> Any:
        require_instance(model)
        clone = Clone(model)
        twins = None if targets is None else clone.twins(listed(targets))
        self._apply_to(clone.model, targets=twins, **options)
        return clone.model


def images_of(source: Any) -> list[Any]:
    """Every new component that stands for an uncertain row or objective."""
    return list(_look_up(source, "_uncertain_images"))


def _look_up(component: Any, table: str) -> Any:
    for block in blocks_around(component):
        if component in getattr(block, table, ()):
            return getattr(block, table)[component]
    raise ModelError(
        f"{component.name} is not known to an uncertain transformation. Pass one row of a model "
        "that has been transformed."
    )
