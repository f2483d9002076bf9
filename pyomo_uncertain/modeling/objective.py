"""UncertainObjective: a cost or a profit with uncertain data, and the criterion that ranks it."""

import warnings
from typing import Any

import numpy as np
from pyomo.core.base.component import ModelComponentFactory
from pyomo.core.base.objective import IndexedObjective, Objective, ObjectiveData, ScalarObjective

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.assigning import Guarded, before_assigning, pass_on_around
from pyomo_uncertain.modeling.construction import Mixin, constructing, is_scalar, listing_of
from pyomo_uncertain.modeling.dependent import ends_long_chain
from pyomo_uncertain.modeling.param import distributions_of
from pyomo_uncertain.modeling.parsing.expansion import NOT_AFFINE, Expansion, UnreadableError
from pyomo_uncertain.modeling.parsing.long_chains import without_long_chains
from pyomo_uncertain.modeling.walks import printable
from pyomo_uncertain.theory.criteria import Criterion, Expected, deciding_values


class UncertainGoal(Mixin):
    """The mixin that gives a single objective, scalar or indexed, its criterion and its value."""

    __slots__ = ()
    _own_criterion: Criterion | None

    @property
    def criterion(self: Any) -> Criterion:
        """What ranks the uncertain outcomes. It can be reassigned."""
        pass_on_around(self)
        own = getattr(self, "_own_criterion", None)
        return _checked(self, own or self.parent_component()._criterion)

    @criterion.setter
    def criterion(self: Any, given: Criterion) -> None:
        before_assigning(self)
        self._own_criterion = _checked(self, given)

    def __call__(self: Any, exception: Any = True) -> float | None:
        """The criterion's value at the variables' current values."""
        try:
            entries = Expansion(keeps=ends_long_chain).entries(self.expr)
            if any(ends_long_chain(x) for _, x, _ in entries):
                entries = Expansion().entries(without_long_chains(self.expr))
        except NOT_AFFINE:
            return _value_of_nested(self, exception)
        except UnreadableError as error:
            raise ModelError(f"{self.name} {error}") from None
        unset = [x for _, x, _ in entries if x is not None and x.value is None]
        if unset:
            if exception:
                raise ValueError(f"No value for uninitialized variable {unset[0].name}")
            return None
        sense, parameters, g = int(self.sense), {}, {id(None): 0.0}
        for xi, x, coefficient in entries:
            g[id(xi)] = g.get(id(xi), 0.0) + sense * coefficient * (1 if x is None else x.value)
            if xi is not None:
                parameters[id(xi)] = xi
        certain, values = g.pop(id(None)), np.array(list(g.values()))
        batch = distributions_of(list(parameters.values()))
        slopes = self.criterion._slopes(batch, np.arange(len(batch)))
        return float(sense * (certain + deciding_values(slopes, values) @ values))


class UncertainObjectiveData(UncertainGoal, ObjectiveData):
    """One entry of an indexed UncertainObjective."""

    __slots__ = ("_own_criterion",)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._own_criterion = None
        super().__init__(*arguments, **options)


@ModelComponentFactory.register("Objectives with uncertain data.")
class UncertainObjective(Objective, Guarded):
    """An objective with uncertain data: `UncertainObjective(expr=..., sense=..., criterion=...)`.

    It is declared as an Objective is. `criterion` is `Expected()` by default, or `ValueAtRisk`,
    `TailValueAtRisk` or `Hurwicz`. `pyo.value` of it is the criterion's value.
    """

    _ComponentDataClass = UncertainObjectiveData
    _setting = "criterion"

    def __new__(cls, *index: Any, **options: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is UncertainObjective:
            cls = ScalarUncertainObjective if is_scalar(index) else IndexedUncertainObjective
        return super().__new__(cls)

    def __init__(self, *index: Any, criterion: Criterion = Expected(), **options: Any) -> None:
        self._criterion = criterion
        super().__init__(*index, **options | {"ctype": Objective})

    def construct(self, data: Any = None) -> None:
        """Create the objective."""
        if not self._constructed:
            with constructing(self):
                _checked(self, self._criterion)
                super().construct(data)

    @staticmethod
    def _indexed_class() -> type:
        return IndexedUncertainObjective

    def _pprint(self) -> Any:
        return (
            *listing_of(self),
            ("Active", "Sense", "Criterion", "Expression"),
            lambda _, goal: [goal.active, goal.sense, goal.criterion, printable(goal.expr)],
        )


class ScalarUncertainObjective(UncertainGoal, ScalarObjective, UncertainObjective):
    """An UncertainObjective without an index."""

    def __init__(self, *index: Any, criterion: Criterion = Expected(), **options: Any) -> None:
        ScalarObjective.__init__(self, *index, **options | {"ctype": Objective})
        self._criterion = criterion


class IndexedUncertainObjective(UncertainObjective, IndexedObjective):
    """An UncertainObjective with an index."""

    @property
    def criterion(self) -> dict[Any, Criterion]:
        """Each entry's criterion, by its index. Assigning one sets it for all."""
        return {index: goal.criterion for index, goal in self.items()}

    @criterion.setter
    def criterion(self, given: Criterion) -> None:
        before_assigning(self)
        self._criterion = _checked(self, given)
        for goal in self.values():
            goal._own_criterion = given if self.is_reference() else None

    @staticmethod
    def _assign_to_members(reference: Any, given: Criterion) -> None:
        """Give the uncertain objectives behind a Reference this criterion."""
        for goal in reference.values():
            if hasattr(type(goal), "criterion"):
                goal._own_criterion = _checked(reference, given)


def warn_of_nesting(outer: Any, met: dict[int, Any]) -> None:
    """Warn that `outer` ignores the criteria of the objectives that it `met`, and empty `met`."""
    inner_goals = list(met.values())
    met.clear()
    is_goal = isinstance(outer, UncertainGoal)
    for inner in inner_goals:
        if inner.criterion != (outer.criterion if is_goal else Expected()):
            warnings.warn(
                f"{outer.name} uses the objective {inner.name}, which stands there for its bare "
                f"expression: its criterion {inner.criterion!r} plays no part. Write "
                f"{inner.name}.expr if that is what you mean.",
                stacklevel=2,
            )


def _value_of_nested(goal: Any, exception: Any) -> float | None:
    from pyomo_uncertain.modeling.parsing.at_point import criterion_at_point

    try:
        return criterion_at_point(goal, goal.criterion)
    except ValueError:  # A variable has no value.
        if exception:
            raise
        return None


def _checked(component: Any, given: Any) -> Criterion:
    if not isinstance(given, Criterion):
        raise ModelError(
            f"{component.name} has the criterion {given!r}. Give one of Expected(), "
            "ValueAtRisk(alpha), TailValueAtRisk(alpha) and Hurwicz(alpha, optimism)."
        )
    return given
