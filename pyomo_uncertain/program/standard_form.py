"""Check a model's arrays, and turn each uncertain row into a <= row and a profit into a cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.affine import Affine
from pyomo_uncertain.program.layout import Layout
from pyomo_uncertain.program.names import Names, some_names
from pyomo_uncertain.program.program import Program
from pyomo_uncertain.program.scaling import ScaleChoice, find_scales
from pyomo_uncertain.program.terms import Terms

# HiGHS takes a bound of this size for infinite, and so does the package.
INFINITE = 1e20


def standard_program(
    *,
    lower: Floats,
    upper: Floats,
    integer: Bools,
    b: Affine,
    terms: Terms,
    row_lower: Floats,
    row_upper: Floats,
    alpha: Floats,
    maximize: bool,
    names: Names,
    choose_scales: ScaleChoice = find_scales,
    at_own_level: Sequence[int] = (),
    nonlinear: Sequence[int] = (),
) -> Program:
    """The standard form of rows and an objective that are given as the user wrote them.

    The one-sided constraints `at_own_level` will get an uncertain nested part. The sides of the
    `nonlinear` ones are finite at any size.
    """
    layout = Layout(len(lower), len(row_lower))
    lower, upper = checked_bounds(lower, upper, integer, names)
    _check_numbers(b, np.arange(layout.function_count), names)
    _check_numbers(terms.g, terms.row, names)
    row_lower, row_upper = _checked_sides(row_lower, row_upper, names.rows, nonlinear)

    has_terms = np.bincount(terms.row, minlength=layout.function_count)[layout.constraints] > 0
    has_terms[list(at_own_level)] = True
    is_negated = has_terms & (row_lower > -np.inf)
    is_two_sided = is_negated & (row_upper < np.inf)
    if is_two_sided.any():
        row = int(is_two_sided.argmax())
        parameter = names.parameters[terms.parameter[terms.of_row(row)[0]]]
        if row_lower[row] != row_upper[row]:
            raise ranged_error(names.rows[row], parameter)
        columns = np.union1d(b.row(row)[0], terms.g.take(terms.of_row(row)).matrix.indices)
        variables = [names.columns[column] for column in columns[~integer[columns]].tolist()]
        raise equality_error(names.rows[row], parameter, variables)

    row_sign = np.where(np.append(is_negated, bool(maximize)), -1.0, 1.0)
    if np.any(row_sign < 0):
        b, terms = b.times(row_sign), replace(terms, g=terms.g.times(row_sign[terms.row]))
    return Program.of(
        choose_scales,
        lower=lower,
        upper=upper,
        integer=integer,
        b=b,
        terms=terms,
        row_lower=np.where(is_negated, -np.inf, row_lower),
        row_upper=np.where(is_negated, -row_lower, row_upper),
        alpha=alpha,
        row_sign=row_sign,
        names=names,
    )


def checked_bounds(
    lower: Floats, upper: Floats, integer: Bools, names: Names
) -> tuple[Floats, Floats]:
    """The variables' bounds. An integer's are rounded inwards, after 1e-9 for rounding errors."""
    lower, upper = _checked_sides(lower, upper, names.columns)
    rounded = np.ceil(lower - 1e-9), np.floor(upper + 1e-9)
    return np.where(integer, rounded[0], lower), np.where(integer, rounded[1], upper)


def with_cost(program: Program, objective: Affine, names: Names) -> Program:
    """The program with a new certain part of its objective, which is given in the user's sense."""
    layout = program.layout
    _check_numbers(objective, np.array([layout.objective]), names)
    cost = objective.times(program.row_sign[layout.objective :])
    b = Affine.stacked([program.b.first(layout.constraint_count), cost])
    # The scale factors are powers of two, so they still serve unless a slope has doubled or halved.
    columns, slopes, _ = program.b.row(layout.objective)
    if np.array_equal(cost.matrix.indices, columns):
        new, old = np.abs(cost.matrix.data), np.abs(slopes)
        if np.all((new < 2 * old) & (old < 2 * new)):
            return program.with_same_slopes(b=b, names=names)
    scales = find_scales(replace(program, b=b).sizes())
    return program.with_same_slopes(b=b, names=names, best_scales=scales)


def equality_error(
    row: str, parameter: str, variables: Sequence[str], remark: str = ""
) -> ModelError:
    """The refusal of an equality with a ξ, which has these continuous variables."""
    candidates = (
        f"Here that could be {some_names(variables, 'or')}."
        if variables
        else "This row has no continuous variable left for that."
    )
    return ModelError(
        f"{row} is an equality and contains the uncertain {parameter}, so no plan that is fixed "
        f"beforehand always meets it.{remark}\n"
        "- If a variable only takes up the difference, as a stock, a surplus or a total does, name "
        f"it and its like in make_uncertain(model, dependent=[...], alpha=...). {candidates} Or "
        "define it as a pyo.Expression, and ask for its bounds, such as stock >= 0.\n"
        "- If the balance need only hold on average, use expected(...) in a plain Constraint. "
        "Write >= or <= only if an excess may vanish at no cost.\n"
        "- A variable that is chosen once the data are known is recourse, which the package does "
        "not solve."
    )


def ranged_error(row: str, parameter: str) -> ModelError:
    """The refusal of an uncertain row with two different sides."""
    return ModelError(
        f"{row} is a two-sided row and contains the uncertain {parameter}. The distributions do "
        "not determine the belief in such a row. Write two one-sided UncertainConstraints, one "
        "with <= and one with >=."
    )


def huge_side_advice(row: str, side: float) -> str:
    """What to do about a side that another solver would drop from a nonlinear row."""
    return (
        f"{row} is nonlinear and has a side of size {abs(side):g}, which other solvers take for "
        "infinite, as they do from 1e20 on. Measure the variables in larger units, or bound a "
        "root, as in sqrt(variance(...)) <= 1e10. If no bound is meant, leave the side out."
    )


def _checked_sides(
    lower: Floats, upper: Floats, names: Sequence[str], nonlinear: Sequence[int] = ()
) -> tuple[Floats, Floats]:
    is_sound = (lower < INFINITE) & (upper > -INFINITE)
    if not is_sound.all():
        index = int(is_sound.argmin())
        raise ModelError(
            f"{names[index]} has the bounds [{lower[index]:g}, {upper[index]:g}]. One of them is "
            "NaN, or infinite (1e20 and beyond) on the wrong side. Correct the data."
        )
    limit = np.full(len(lower), INFINITE)
    limit[list(nonlinear)] = np.inf
    return np.where(lower <= -limit, -np.inf, lower), np.where(upper >= limit, np.inf, upper)


def _check_numbers(functions: Affine, rows: Ints, names: Names) -> None:
    is_finite = np.isfinite(functions.matrix.data)
    if not is_finite.all():
        entry = is_finite.argmin()
        raise ModelError(
            f"{names.rows[rows[functions.entry_rows[entry]]]} has a coefficient of "
            f"{names.columns[functions.matrix.indices[entry]]} that is NaN or infinite. "
            "Correct the data."
        )
    is_finite = np.isfinite(functions.constant)
    if not is_finite.all():
        name = names.rows[rows[is_finite.argmin()]]
        raise ModelError(f"{name} has a constant that is NaN or infinite. Correct the data.")
