"""Read the rows that use long chains at the variables' current values, for any level of belief.

There each partial sum η is Σ weight·ξ. The inverse distributions of such summands add up, and those
of one family are combinations of a few. So η is replaced by a few terms with the same distribution.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.param import distributions_of
from pyomo_uncertain.reading.chains import ChainReader
from pyomo_uncertain.reading.entries import RowEntries
from pyomo_uncertain.reading.names import StandInParam
from pyomo_uncertain.reductions.partial_sums import NONE, Function
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.normal import Normal
from pyomo_uncertain.theory.piecewise import Linear, Zigzag

_BELOW, _ABOVE, _LOGISTIC = Zigzag(-1, 0, 0), Zigzag(0, 0, 1), Normal(0, 1)


def at_point(entries: RowEntries, check: Callable[[], None]) -> RowEntries:
    """The entries with a few uncertain constants in place of the ends of long chains."""
    reader = ChainReader(entries, check, _value_of)
    distributions_of(reader.parameters)
    indices: dict[tuple[int, bool], int] = {}
    sums: list[dict[int, float]] = []  # Each η, as the weight of each stand-in, and of 1.
    opposite: dict[int, int] = {NONE: NONE}

    def stand_in(distribution: Distribution, is_rising: bool) -> int:
        """Summands of opposite signs must not cancel, so each sign has a stand-in of its own."""
        if (id(distribution), is_rising) not in indices:
            first = len(reader.parameters)
            indices[id(distribution), True], indices[id(distribution), False] = first, first + 1
            opposite.update({first: first + 1, first + 1: first})
            reader.parameters += [StandInParam(distribution), StandInParam(distribution)]
        return indices[id(distribution), is_rising]

    def of_parts(function: Function) -> dict[int, float]:
        found: dict[int, float] = defaultdict(float)
        for part, factor in function.parts.items():
            for index, weight in sums[part].items():
                found[index if factor > 0 else opposite[index]] += factor * weight
        return found

    for part in reader.sums.uncertain:
        found = of_parts(part)
        for (xi, _), number in part.entries.items():
            constant, summands = _decomposed(reader.parameters[xi]._distribution)
            found[NONE] += number * constant
            for distribution, weight in summands:
                found[stand_in(distribution, number > 0)] += number * weight
        sums.append(found)
    for function in reader.functions.values():
        reader.sums.separate(function)
        function.add(Function({(k, NONE): weight for k, weight in of_parts(function).items()}), 1.0)
    return reader.entries_with(reader.functions, entries.sides)


def _decomposed(given: Distribution) -> tuple[float, list[tuple[Distribution, float]]]:
    """An inverse distribution, as a constant and non-negative multiples of other inverses."""
    if type(given) is Linear:
        half = (given.b - given.a) / 2
        return given.mean(), [(_BELOW, half), (_ABOVE, half)]
    if type(given) is Zigzag:
        return given.b, [(_BELOW, given.b - given.a), (_ABOVE, given.c - given.b)]
    if type(given) is Normal:
        return given.e, [(_LOGISTIC, given.sigma)]
    return 0.0, [(given, 1.0)]


def _value_of(variable: Any) -> float:
    if variable.value is None:
        raise ModelError(f"{variable.name} has no value. Solve the model first, or set one.")
    return float(variable.value)
