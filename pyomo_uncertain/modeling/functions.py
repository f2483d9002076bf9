"""The functions that a modeler writes expressions with."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain._labelled import is_indexed
from pyomo_uncertain.modeling.extremes import Maximum, MaximumOfData, Minimum, MinimumOfData
from pyomo_uncertain.modeling.measure_node import Measure
from pyomo_uncertain.modeling.parsing.at_point import distribution_at_point
from pyomo_uncertain.modeling.walks import brief, is_data
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.levels import checked_alpha


def maximum(*parts: Any) -> Any:
    """The greatest of some expressions, or of those in one iterable.

    The parts may be uncertain, and may be maxima or minima themselves. Python's `max` cannot do
    this, since it compares the parts at once. Of a dict, a Series or an indexed component, the
    parts are the values. A DataFrame, or any other table, is refused.
    """
    return _extreme("maximum", parts, max, MaximumOfData, Maximum)


def minimum(*parts: Any) -> Any:
    """The least of some expressions, or of those in one iterable. See `maximum`."""
    return _extreme("minimum", parts, min, MinimumOfData, Minimum)


def expected(expr: Any) -> Any:
    """The mean of an uncertain expression, for a plain Constraint or Objective."""
    return Measure("expected", [_checked_part("expected", expr)])


def quantile(expr: Any, alpha: Any) -> Any:
    """The value that an uncertain expression stays at or below with belief `alpha`.

    It is certain, for a plain Constraint or Objective. `alpha` is a number or a mutable Param.
    """
    try:
        level = alpha if isinstance(alpha, NumericValue) else checked_alpha(alpha)
    except ArgumentError as error:
        raise ArgumentError(f"quantile: {error}") from None
    return Measure("quantile", [_checked_part("quantile", expr), level])


def variance(expr: Any) -> Any:
    """The variance of an uncertain expression, for a plain Constraint or Objective.

    It can be minimised or bounded above, and so can its `sqrt`.
    """
    return Measure("variance", [_checked_part("variance", expr)])


def semivariance(expr: Any) -> Any:
    """The part of an uncertain expression's variance that comes from below its mean.

    It stands wherever `variance` does. For the part from above the mean, negate the expression.
    """
    return Measure("semivariance", [_checked_part("semivariance", expr)])


def entropy(expr: Any) -> Any:
    """Liu's entropy of an uncertain expression, for a plain Constraint or Objective."""
    return Measure("entropy", [_checked_part("entropy", expr)])


def distribution_of(expr: Any) -> Distribution:
    """The distribution of an uncertain expression at the variables' current values.

    It keeps those values, and has `ppf`, `cdf`, `mean` and `var` as any other does. The expression
    must only rise or only fall with each ξ, but may be nonlinear in the variables.
    """
    return distribution_at_point(_checked_part("distribution_of", expr))


def _checked_part(function: str, given: Any) -> Any:
    """An argument that is one number or one numeric expression."""
    if isinstance(given, Real):
        return int(given) if isinstance(given, Integral) else float(given)
    if isinstance(given, NumericValue):
        return given
    remedy = "Give a number or a numeric expression."
    if is_indexed(given):
        remedy = f"Give one of its entries, as in {given.local_name}[i]."
    elif hasattr(given, "ppf"):
        remedy = "Declare an UncertainParam with this distribution, and give that."
    raise ArgumentError(f"{function} got {brief(given)}, which is no single value. {remedy}")


def _extreme(name: str, given: tuple[Any, ...], of_numbers: Any, of_data: Any, kind: Any) -> Any:
    members = _members(name, given[0]) if len(given) == 1 else given
    parts = tuple(_checked_part(name, part) for part in members)
    if not parts:
        raise ArgumentError(f"{name} got no parts. Give at least one, such as 0.")
    inner = [part for part in parts if isinstance(part, NumericValue)]
    if not inner and any(map(math.isnan, parts)):  # In an expression, the row is refused later.
        raise ArgumentError(
            f"{name} got NaN among its numbers. Correct the data, or leave out what is missing, "
            "as dropna does in pandas."
        )
    if len(parts) == 1 or not inner:
        return parts[0] if inner else of_numbers(parts)
    return of_data(parts) if all(map(is_data, inner)) else kind(parts)


def _members(name: str, given: Any) -> Iterable[Any]:
    """The parts in a single argument. Of anything with labels they are the values."""
    if isinstance(given, IndexedComponent_slice):  # It claims to have every attribute.
        return list(given)
    if is_indexed(given) or isinstance(given, Mapping):
        return list(given.values())
    dimensions = len(getattr(given, "shape", (1,)))
    if dimensions > 1:
        raise ArgumentError(
            f"{name} got a {type(given).__name__} with {dimensions} dimensions, which could mean "
            "all its entries or those of each column. Give one row or column, or "
            "numpy.ravel(table) for all entries."
        )
    if dimensions == 0:
        return [given[()] if isinstance(given, np.ndarray) else given]
    is_single = isinstance(given, NumericValue | str | bytes | bytearray)
    return given if isinstance(given, Iterable) and not is_single else [given]
