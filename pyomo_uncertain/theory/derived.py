"""The distribution of a function of ξ, by the operational law."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.theory.distribution import Distribution, beliefs_in, shaped_like
from pyomo_uncertain.theory.formula_text import text_of
from pyomo_uncertain.theory.formulas import ONE, Formulas, Kind
from pyomo_uncertain.theory.no_value import NoValueError
from pyomo_uncertain.theory.path import Directions, PathValues
from pyomo_uncertain.theory.quadrature import DEEP, Integrands, Rule, intervals_of


class Derived(Distribution):
    """The distribution of a formula that the caller has proved monotone in each ξ.

    Φ⁻¹(t) is the formula at each ξ's quantile t, or 1 - t where its entry in `directions` is -1.
    """

    def __init__(
        self, formulas: Formulas, formula: int, directions: Directions, names: Sequence[str] = ()
    ) -> None:
        self._formulas, self._formula, self._names = formulas, formula, names
        self._path = PathValues(formulas, [(directions, [formula])])

    def __repr__(self) -> str:
        return f"distribution_of({self.text if self._names else '...'})"

    @property
    def text(self) -> str:
        """The function, with its parameters' names."""
        return text_of(self._formulas, self._formula, self._names)

    def unproved_tail(self) -> str | None:
        """The name of an unbounded ξ in whose far tails monotonicity is not proved, if any."""
        leaf = self._formulas.unproved_tail([self._formula])
        return None if leaf is None else text_of(self._formulas, leaf, self._names)

    def why_no_value(self, value: float, level: float | None) -> str:
        """Explain an infinite or undefined quantile at `level`, or integral if that is None."""
        return NoValueError(self._formula, value, level).explained(self._formulas, self._names)

    def ppf(self, t: ArrayLike) -> Any:
        """The least x with Φ(x) >= t, for a number or an array in [0, 1]."""
        return shaped_like(t, self._ppf_each(beliefs_in(self, t)))

    def mean(self) -> float:
        """The expected value. It may be infinite, and is NaN where a tail leaves it undefined."""
        return self._mean

    def var(self) -> float:
        """The variance. It may be infinite."""
        if not math.isfinite(self._mean):
            return abs(self._mean)
        degree = 2 * self._formulas.degrees[self._formula]
        return self._integral_of(lambda x, t, rest: (x - self._mean) ** 2, degree)

    def xi_at(self, t: float, rest: float, greatest: bool) -> dict[int, float]:
        """The value of each parameter where the function has this quantile."""
        values = self._path(np.array([[t]]), np.array([[rest]]), greatest)[:, 0].tolist()
        leaves, slots = self._formulas.leaves([self._formula]), self._path.slots[0]
        return {self._formulas.entries[leaf].parameter: values[slots[leaf]] for leaf in leaves}

    @cached_property
    def _mean(self) -> float:
        """The mean, which is exact for a weighted sum of ξ, and otherwise found by quadrature."""
        formulas, entry = self._formulas, self._formulas.entries[self._formula]
        parts = {self._formula: 1.0}
        if entry.kind is Kind.SUM:
            parts = dict(zip(entry.operands, entry.numbers, strict=True))
        if any(formulas.entries[part].operands for part in parts):
            return self._integral(0.0, 1.0)
        means = (1.0 if part == ONE else formulas.distribution_of(part).mean() for part in parts)
        return float(sum(map(operator.mul, parts.values(), means)))

    @property
    def _has_tails(self) -> bool:  # type: ignore[override]
        return self._path.reach == DEEP

    def _entropy(self) -> float:
        if not math.isfinite(self._mean):
            return abs(self._mean)
        return self._integral_of(lambda x, t, rest: (x - self._mean) * np.log(t / rest), math.inf)

    def _quantile(self, t: Floats, rest: Floats, greatest: bool) -> Floats:
        values = self._path(t.reshape(1, -1), rest.reshape(1, -1), greatest)
        return np.reshape(values[-1], t.shape)

    def _ppf_each(self, t: Floats) -> Floats:
        return self._quantile(t, np.asarray(1 - t), False)

    def _cdf_each(self, x: Floats) -> Floats:
        return np.asarray(self.cdf(x))

    def _integral(self, start: float, stop: float) -> float:
        degree = self._formulas.degrees[self._formula]
        return self._integral_of(lambda x, t, rest: x, degree, start, stop) if start < stop else 0.0

    def _integral_of(
        self, function: Callable[..., Floats], degree: float, start: float = 0, stop: float = 1
    ) -> float:
        if self._formulas.supports[self._formula] is None:
            return math.nan

        def values(t: Floats, rest: Floats) -> Floats:
            with np.errstate(over="ignore"):
                return function(self._quantile(t, rest, False), t, rest)

        owner = np.zeros(1, dtype=np.int64)
        integrands = Integrands(values, owner, Rule.for_degree(degree), self._path.reach)
        edges, excess = integrands.resolve(self._path.corners(), start, stop)
        return float(excess[0] or integrands.integrals(*intervals_of(edges)).sum())
