"""Read the bounds and the integrality of Pyomo variables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Block, Var
from pyomo.gdp import Disjunct

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError


def read_variables(variables: Sequence[Any]) -> tuple[Floats, Floats, Bools]:
    """(lower, upper, integer). Each domain is asked once, which is most of what `bounds` costs."""
    domains = [id(variable._domain) for variable in variables]
    samples = dict(zip(domains, variables, strict=True))
    indices = {domain: index for index, domain in enumerate(samples)}
    facts = np.array([_domain(sample) for sample in samples.values()]).reshape(-1, 3)
    least, greatest, integer = facts[[indices[domain] for domain in domains]].T
    numbers = native_numeric_types
    lower = [
        -math.inf if (b := x._lb) is None else b if b.__class__ in numbers else _bound(x, b)
        for x in variables
    ]
    upper = [
        math.inf if (b := x._ub) is None else b if b.__class__ in numbers else _bound(x, b)
        for x in variables
    ]
    bounds = np.array([lower, upper], dtype=float)
    return np.maximum(bounds[0], least), np.minimum(bounds[1], greatest), integer.astype(bool)


def _domain(variable: Any) -> tuple[float, float, bool]:
    is_integer = variable.is_integer()
    if not is_integer and not variable.is_continuous():
        raise ModelError(
            f"{variable.name} has the domain {variable.domain}, which is neither an interval nor "
            "a range of whole numbers. Use Reals or Integers with bounds, and binaries for gaps."
        )
    least, greatest = variable.domain.bounds()
    lower = -math.inf if least is None else least
    upper = math.inf if greatest is None else greatest
    return lower, upper, is_integer


def _bound(variable: Any, bound: Any) -> float:
    try:
        number = Expansion().number(bound)
    except UnreadableError as error:
        raise ModelError(f"A bound of {variable.name} {error}") from None
    if number is None:
        raise ModelError(
            f"{variable.name} has the uncertain {Expansion().culprit(bound).name} in a bound, and "
            "a bound has no level of belief. Write the bound as an UncertainConstraint with an "
            "alpha."
        )
    return number


def fixed_variables(model: Any) -> list[Any]:
    """The variables that are fixed at a value, in a model and all its blocks."""
    components = model.component_objects(Var, descend_into=(Block, Disjunct))
    own = (component._data.values() for component in components if not component.is_reference())
    return [x for members in own for x in members if x._fixed and x.value is not None]
