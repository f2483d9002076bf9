"""Solve linear equalities for some variables, as named Pyomo expressions.

This is Gaussian elimination with expressions in place of numbers. Each result and each step is
named, and refers to earlier ones by that name. So a chain of n stocks takes O(n) nodes.

Back substitution prefers the equalities as they were given. So a cycle of stocks with losses is
torn at one stock, and each of the others follows from the one before it, without the coefficients
(1 - loss)ᵗ that elimination gives them.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types

from pyomo_uncertain.transformations.nominal.linear_parts import times, total

# `named(k, expression)` names the result for variable k, or with None a step.
Naming = Callable[[int | None, Any], Any]


@dataclass
class Equation:
    """Σ coefficients[k]·(variable k) + Σ rest = 0, which the equality `row` says.

    The variables in `dominant` have the largest coefficients, so it is stable to solve for them.
    """

    row: Any
    coefficients: dict[int, Any]
    rest: list[Any]
    dominant: Container[int] = ()


class _Formula(NamedTuple):
    """A variable is `known` - Σ others[k]·(variable k)."""

    known: Any
    others: dict[int, Any]

    @classmethod
    def of(cls, equation: Equation, pivot: int) -> "_Formula":
        entry = equation.coefficients[pivot]
        others = {k: _over(own, entry) for k, own in equation.coefficients.items() if k != pivot}
        return cls(_over(total(equation.rest), -entry), others)


def solved(pivots: Sequence[tuple[Equation, int]], named: Naming) -> dict[int, Any]:
    """The expression of each pivot's variable. The equations are used up."""
    given = {
        pivot: Equation(equation.row, equation.coefficients.copy(), equation.rest.copy())
        for equation, pivot in pivots
        if len(equation.coefficients) > 1 and pivot in equation.dominant
    }
    found, waiting = _eliminated(pivots, named)
    holders = defaultdict(list)
    for pivot in (pivot for pivot in waiting if pivot in given):
        for variable in given[pivot].coefficients:
            holders[variable].append(pivot)
    candidates = [pivot for variable in found for pivot in holders[variable]]
    while waiting:
        if not candidates:
            pivot, formula = waiting.popitem()
        else:
            pivot = candidates.pop()
            if [each for each in given[pivot].coefficients if each not in found] != [pivot]:
                continue
            del waiting[pivot]
            formula = _Formula.of(given[pivot], pivot)
        later = [times(-own, found[variable]) for variable, own in formula.others.items()]
        found[pivot] = named(pivot, total([formula.known, *later]))
        candidates += holders[pivot]
    return found


def _eliminated(
    pivots: Sequence[tuple[Equation, int]], named: Naming
) -> tuple[dict[int, Any], dict[int, _Formula]]:
    """Forward elimination: the results so far, and in order the formulas that need later ones."""
    holders: dict[int, dict[int, Equation]] = defaultdict(dict)
    for equation, _ in pivots:
        for variable in equation.coefficients:
            holders[variable][id(equation)] = equation

    def as_step(expression: Any) -> Any:
        is_number = expression.__class__ in native_numeric_types
        return expression if is_number else named(None, expression)

    found, waiting = {}, {}
    for equation, pivot in pivots:
        for variable in equation.coefficients:
            del holders[variable][id(equation)]
        known, others = _Formula.of(equation, pivot)
        if others:
            known, others = as_step(known), {k: as_step(own) for k, own in others.items()}
            waiting[pivot] = _Formula(known, others)
        else:
            known = found[pivot] = named(pivot, known)
        for target in holders.pop(pivot).values():
            coefficient = target.coefficients.pop(pivot)
            target.rest.append(times(coefficient, known))
            for variable, own in others.items():
                before = target.coefficients.get(variable, 0)
                target.coefficients[variable] = total([before, times(-coefficient, own)])
                holders[variable][id(target)] = target
    return found, waiting


def _over(dividend: Any, divisor: Any) -> Any:
    is_unit = divisor.__class__ in native_numeric_types and abs(divisor) == 1
    return times(divisor, dividend) if is_unit else dividend / divisor
