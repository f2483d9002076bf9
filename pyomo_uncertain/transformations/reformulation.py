"""Register the transformations with Pyomo, with their maps between source and new rows.

Every script registers them, and few apply one. So their implementations are imported on use.
"""

from typing import Any

from pyomo.core import Constraint, Objective, Transformation, TransformationFactory
from pyomo.gdp import Disjunction

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain._labelled import listed
from pyomo_uncertain.modeling.ownership import blocks_around
from pyomo_uncertain.reading.contents import require_instance
from pyomo_uncertain.transformations.cloning import clone_of_block

_KINDS = (Constraint, Objective)


class Reformulation(Transformation):
    """The base of the two that remove the ξ. Its two look-ups are named as in pyomo.gdp."""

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
        clone, cloned_model = clone_of_block(model)
        cloned_targets = None if targets is None else clone.counterparts(listed(targets))
        self._apply_to(cloned_model, targets=cloned_targets, **options)
        return cloned_model


@TransformationFactory.register(
    "uncertain.crisp", doc="Replace uncertain rows by their exact linear or mixed-integer form."
)
class Crisp(Reformulation):
    """Takes `targets`: the rows, objective or blocks to transform. By default, all.

    The mean of a maximum needs `points`, the number of levels of belief that approximate it.
    """

    def _apply_to(self, model: Any, targets: Any = None, points: int | None = None) -> None:
        from pyomo_uncertain.transformations.crisp import make_crisp

        make_crisp(model, targets, points)


@TransformationFactory.register(
    "uncertain.sign_branches", doc="Replace each uncertain row by a Disjunction of sign patterns."
)
class SignBranches(Reformulation):
    """Takes `targets`, and `guard=False` for a solver that reads Disjunctions, such as GDPopt."""

    def get_disjunction(self, source: Any) -> Any:
        """The Disjunction of an uncertain row. None for an objective that needed none."""
        images = _look_up(source, "_uncertain_images")
        return next((made for made in images if made.ctype is Disjunction), None)

    def _apply_to(self, model: Any, targets: Any = None, guard: bool = True) -> None:
        from pyomo_uncertain.transformations.sign_branches import make_branches

        make_branches(model, targets, guard)


@TransformationFactory.register(
    "uncertain.from_nominal", doc="Put beliefs on the numbers of a model that has none."
)
class FromNominal(Transformation):
    """Takes the arguments of `make_uncertain`."""

    def apply_to(self, model: Any, *arguments: Any, **options: Any) -> None:
        """Change the model itself."""
        from pyomo_uncertain.transformations.nominal.make_uncertain import put_beliefs_on

        put_beliefs_on(model, *arguments, **options)

    def create_using(self, model: Any, *arguments: Any, **options: Any) -> Any:
        """Return a changed copy."""
        from pyomo_uncertain.transformations.nominal.make_uncertain import make_uncertain

        return make_uncertain(model, *arguments, **options)


def _look_up(component: Any, table: str) -> Any:
    for block in blocks_around(component):
        if component in getattr(block, table, ()):
            return getattr(block, table)[component]
    raise ModelError(
        f"{component.name} is not known to an uncertain transformation. Pass one row of a model "
        "that has been transformed."
    )
