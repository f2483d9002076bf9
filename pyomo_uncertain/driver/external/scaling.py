"""Scale the rows and the cost of a reformulated clone, since a solver's tolerances are absolute.

The solver gets each function divided by a scale factor, a power of two. The first factors come from
the coefficients, and from the function's size (see row_sizes.py) with the variables near 1. Later
ones come from its size at the solver's point. The user's variables are never scaled.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from pyomo_uncertain.driver.external.row_sizes import Magnitude, SizesAtPoint
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.scaling import power_of_two
from pyomo_uncertain.transformations.expressions import relation
from pyomo_uncertain.transformations.guards import DisjunctionGuard, ValueGuard

# A rescaled function gets this size. Above 1, an absolute tolerance is within our relative one.
_TARGET_SIZE = 16.0
# Scaling down loosens a tolerance, so it is done only if all coefficients exceed this.
HUGE = 2.0**10
# Scaling up stops at this coefficient, about 1e12, well before the 1e15 that HiGHS rejects.
_LARGEST_COEFFICIENT = 2.0**40
_LEAST_SCALE = 2.0**-500  # Its reciprocal does not overflow, even when squared.
# A relative violation this far within the tolerance is not why a point failed the check.
_NEGLIGIBLE_MISS = 0.01 * TOLERANCE


class Scaling:
    """The scale factors of a clone. A scaled row is deactivated, and a scaled copy is added.

    The user's cost is `cost_scale` times the solver's. The gap is relative to the larger of |cost|
    and `least_cost` <= 1, so a huge objective with optimum 0 may need more digits than there are.
    """

    def __init__(self, model: Any) -> None:
        self._model, first = model, SizesAtPoint(_near_one)
        rows = model.component_data_objects(pyo.Constraint, active=True)
        self._rows = [row for row in rows if not is_guard(row)]
        self._scales, self._scaled_rows = ComponentMap(), ComponentMap()
        self._holder = add_component(model, "in_other_units", pyo.ConstraintList())
        for row in self._rows:
            self._set_scale(row, _initial_scale(first.of_row(row)))
        self._goal = next(model.component_data_objects(pyo.Objective, active=True))
        self._cost = self._goal.expr if self._goal.is_minimizing() else -self._goal.expr
        magnitude = first.of(self._cost)
        self.least_cost, self.cost_scale = _below_one(magnitude.size, magnitude.most), 1.0
        # Pyomo gets the sign of CBC's bound on a profit wrong, so a profit is always negated.
        if _initial_scale(magnitude) != 1 or not self._goal.is_minimizing():
            self._set_cost_scale(_initial_scale(magnitude))

    def scaled_row(self, row: Any) -> tuple[Any, float]:
        """The row that the solver has in place of this one, and its scale factor."""
        return self._scaled_rows.get(row, row), self._scales.get(row, 1.0)

    def drop_cost(self) -> None:
        """Ask only for a feasible plan from now on."""
        self._cost = 0
        self._set_cost_scale(1.0)

    def fit_cost(self) -> bool:
        """Scale up a cost that is small near the model's point. Return whether it changed."""
        magnitude = SizesAtPoint(_without_noise).of(self._cost)
        size = max(magnitude.size, SizesAtPoint(_a_step_away).of(self._cost).size)
        self.least_cost = _below_one(size) if size > 0 else self.least_cost
        if not 0 < size < self.cost_scale:
            return False
        return self._set_cost_scale(_finer(size, magnitude))

    def tighten(self) -> bool:
        """Scale up the rows that the model's point violates. Return whether any scale changed."""
        point, changes = SizesAtPoint(), []
        for row in self._rows:
            magnitude = point.of_row(row)
            if magnitude.value > _NEGLIGIBLE_MISS * magnitude.size:
                scale = self._scales.get(row, 1.0)
                finer = _finer(min(magnitude.size, scale), magnitude)
                changes.append(self._set_scale(row, min(scale, finer)))
        return any(changes)

    def _set_scale(self, row: Any, scale: float) -> bool:
        earlier, known = self.scaled_row(row)
        if scale == known:
            return False
        earlier.deactivate()
        lower, upper = (bound / scale for bound in bounds_of(row))
        self._scaled_rows[row] = self._holder.add(relation(lower, (1 / scale) * row.body, upper))
        self._scales[row] = scale
        return True

    def _set_cost_scale(self, scale: float) -> bool:
        is_new, self.cost_scale = scale != self.cost_scale, scale
        self._goal.deactivate()
        goal = pyo.Objective(expr=(1 / scale) * self._cost)
        self._goal = add_component(self._model, "cost", goal)
        return is_new


def add_component(model: Any, name: str, component: Any) -> Any:
    """Add a component under a name that is still free, and return it."""
    model.add_component(unique_component_name(model, name), component)
    return component


def initial_scale(row: Any) -> float:
    """The scale factor that a row has before any plan is known."""
    return _initial_scale(SizesAtPoint(_near_one).of_row(row))


def is_guard(row: Any) -> bool:
    """Whether a row is a guard, which constrains nothing and only detects misuse of the model."""
    return isinstance(row, DisjunctionGuard | ValueGuard)


def _initial_scale(magnitude: Magnitude) -> float:
    """Scale up by the size, but down only by the coefficients: a size may be huge by chance."""
    size = _below_one(magnitude.size, magnitude.most)
    if magnitude.is_constant:
        return 1.0
    if size < 1:
        return _finer(size, magnitude)
    if HUGE < magnitude.least < math.inf:
        least = min(magnitude.least, magnitude.size or math.inf)
        return scale_below(max(least / _TARGET_SIZE, 1.0))
    return 1.0


def _finer(size: float, magnitude: Magnitude) -> float:
    least = min(magnitude.most / _LARGEST_COEFFICIENT, 1.0)
    return scale_below(max(size / _TARGET_SIZE, least, _LEAST_SCALE))


def _below_one(*sizes: float) -> float:
    """The least of 1 and the positive sizes."""
    return min([1.0, *(size for size in sizes if size > 0)])


def scale_below(size: float) -> float:
    """The greatest power of two that is at most `size`."""
    return float(power_of_two(size, np.floor))


def bounds_of(part: Any) -> tuple[float, float]:
    """The bounds of a variable or a row, with an infinity for each that is missing."""
    lower, upper = part.lb, part.ub
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _near_one(x: Any) -> float:
    lower, upper = bounds_of(x)
    return min(max(1.0 if upper > 0 else -1.0, lower), upper)


def _without_noise(x: Any) -> float:
    lower, upper = bounds_of(x)
    value, noise = x.value or 0.0, TOLERANCE * min(upper - lower, 1.0)
    return next((bound for bound in (lower, upper) if abs(value - bound) <= noise), value)


def _a_step_away(x: Any) -> float:
    """Move x a little, unless it is at a bound: at a smooth optimum all summands may vanish."""
    (lower, upper), value = bounds_of(x), _without_noise(x)
    if value in (lower, upper):
        return value
    step = min(1.0, (upper - lower) / 4)
    return value + step if value + step <= upper else value - step
