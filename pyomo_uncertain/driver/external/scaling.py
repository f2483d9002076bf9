"""Give another solver rows and a cost of ordinary size, since its tolerances are absolute.

The first units come from the factors in each function, and from its parts where the variables are
near 1. A plan then shows how large the parts truly are. Every unit is a power of two, and the
user's variables keep theirs.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from pyomo_uncertain.driver.external.row_sizes import Magnitude, Point
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.scaling import power_of_two
from pyomo_uncertain.transformations.expressions import relation
from pyomo_uncertain.transformations.guards import DisjunctionGuard, ValueGuard

# A function that is given another unit gets this size.
_ORDINARY = 16.0
# A function is made smaller only if each of its factors is larger than this.
HUGE = 2.0**10
# No function is made larger beyond this factor.
_STEEPEST = 2.0**40
_TINIEST = 2.0**-500
# A row that a point misses by less than this share of its parts is not why the point is refused.
_BLAMELESS = 0.01 * TOLERANCE


class Scaling:
    """The units of a crisp clone. A row that gets one is switched off, and a copy stands for it.

    Attributes:
        cost_unit: The user's cost is this times the solver's.
        least_cost: The gap is relative to this for a cost that is smaller. It is at most 1.
    """

    def __init__(self, model: Any) -> None:
        self._model, first = model, Point(_near_one)
        rows = model.component_data_objects(pyo.Constraint, active=True)
        self._rows = [row for row in rows if not is_guard(row)]
        self._units, self._copies = ComponentMap(), ComponentMap()
        self._holder = add_component(model, "in_other_units", pyo.ConstraintList())
        for row in self._rows:
            self._set_unit(row, _first_unit(first.of_row(row)))
        self._goal = next(model.component_data_objects(pyo.Objective, active=True))
        self._cost = self._goal.expr if self._goal.is_minimizing() else -self._goal.expr
        parts = first.of(self._cost)
        self.least_cost, self.cost_scale = _below_one(parts.size, parts.most), 1.0
        # Pyomo gets the sign of CBC's bound on a profit wrong, so that is always turned round.
        if _first_unit(parts) != 1 or not self._goal.is_minimizing():
            self._set_cost_unit(_first_unit(parts))

    def stand_in(self, row: Any) -> tuple[Any, float]:
        """The row that the solver has in place of this one, and its unit."""
        return self._copies.get(row, row), self._units.get(row, 1.0)

    def drop_cost(self) -> None:
        """Ask only for a feasible plan from now on."""
        self._cost = 0
        self._set_cost_unit(1.0)

    def fit_cost(self) -> bool:
        """Enlarge a cost that is small around the model's point. False means that it is not."""
        parts = Point(_without_noise).of(self._cost)
        size = max(parts.size, Point(_a_step_away).of(self._cost).size)
        self.least_cost = _below_one(size) if size > 0 else self.least_cost
        if not 0 < size < self.cost_scale:
            return False
        return self._set_cost_unit(_finer(size, parts))

    def tighten(self) -> bool:
        """Enlarge the rows that the model's point misses. False means that there are none."""
        point, changes = Point(), []
        for row in self._rows:
            parts = point.of_row(row)
            if parts.value > _BLAMELESS * parts.size:
                unit = self._units.get(row, 1.0)
                changes.append(self._set_unit(row, min(unit, _finer(min(parts.size, unit), parts))))
        return any(changes)

    def _set_unit(self, row: Any, unit: float) -> bool:
        earlier, known = self.stand_in(row)
        if unit == known:
            return False
        earlier.deactivate()
        lower, upper = (end / unit for end in ends_of(row))
        self._copies[row] = self._holder.add(relation(lower, (1 / unit) * row.body, upper))
        self._units[row] = unit
        return True

    def _set_cost_unit(self, unit: float) -> bool:
        is_new, self.cost_scale = unit != self.cost_scale, unit
        self._goal.deactivate()
        self._goal = add_component(self._model, "cost", pyo.Objective(expr=(1 / unit) * self._cost))
        return is_new


def add_component(model: Any, name: str, component: Any) -> Any:
    """Add a component under a name that is still free, and return it."""
    model.add_component(unique_component_name(model, name), component)
    return component


def first_unit(row: Any) -> float:
    """The unit that a row has before any plan is known."""
    return _first_unit(Point(_near_one).of_row(row))


def is_guard(row: Any) -> bool:
    """Whether a row only watches over the model."""
    return isinstance(row, DisjunctionGuard | ValueGuard)


def _first_unit(parts: Magnitude) -> float:
    """A size far from the plan can be huge by chance, so only the factors make a unit coarser."""
    size = _below_one(parts.size, parts.most)
    if parts.is_constant:
        return 1.0
    if size < 1:
        return _finer(size, parts)
    if HUGE < parts.least < math.inf:
        return scale_below(max(min(parts.least, parts.size or math.inf) / _ORDINARY, 1.0))
    return 1.0


def _finer(size: float, parts: Magnitude) -> float:
    return scale_below(max(size / _ORDINARY, min(parts.most / _STEEPEST, 1.0), _TINIEST))


def _below_one(*sizes: float) -> float:
    """The least of 1 and of those sizes that say anything."""
    return min([1.0, *(size for size in sizes if size > 0)])


def scale_below(size: float) -> float:
    """The greatest scale factor that is no more than a size."""
    return float(power_of_two(size, np.floor))


def ends_of(part: Any) -> tuple[float, float]:
    """The bounds of a variable or a row, with an infinity for each that is missing."""
    lower, upper = part.lb, part.ub
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _near_one(x: Any) -> float:
    lower, upper = ends_of(x)
    return min(max(1.0 if upper > 0 else -1.0, lower), upper)


def _without_noise(x: Any) -> float:
    lower, upper = ends_of(x)
    value, noise = x.value or 0.0, TOLERANCE * min(upper - lower, 1.0)
    return next((end for end in (lower, upper) if abs(value - end) <= noise), value)


def _a_step_away(x: Any) -> float:
    """At a smooth optimum all parts may vanish. A bound holds its variable much more firmly."""
    (lower, upper), value = ends_of(x), _without_noise(x)
    if value in (lower, upper):
        return value
    step = min(1.0, (upper - lower) / 4)
    return value + step if value + step <= upper else value - step
