"""Why some variables cannot be dependent, in the user's own names."""

from collections.abc import Container, Iterable, Sequence
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.dependent import definitions_in
from pyomo_uncertain.modeling.ownership import model_of
from pyomo_uncertain.modeling.walks import leaves_of, parts_of, post_order
from pyomo_uncertain.program.names import some_names
from pyomo_uncertain.program.standard_form import equality_error


def not_in_any_row(name: str) -> ModelError:
    """For a dependent variable that the model does not use."""
    return ModelError(
        f"dependent holds {name}, which is fixed or stands in no active row. Give the variables "
        "that the model's equalities define."
    )


def undetermined(variables: Sequence[Any], rows: Sequence[Any]) -> ModelError:
    """For variables whose equalities are too few, or singular."""
    names = some_names([x.name for x in variables])
    if not rows:
        return ModelError(
            f"{names} is dependent, but no active equality holds it. If it is a decision, such as "
            "an opening stock, leave it out of dependent, by giving the others as a list."
        )
    start = f"The equalities {some_names([row.name for row in rows])} do not determine {names}"
    if len(rows) < len(variables):
        return ModelError(
            f"{start}: they are {len(rows):,} for {len(variables):,} dependent variables. Leave "
            "the decisions out of dependent, so that each equality has one variable to define. A "
            "variable that is chosen once the data are known is recourse, and not dependent."
        )
    return ModelError(
        f"{start}: they are singular, as the balances of a cycle without losses are. Leave one "
        "variable out of dependent, such as the opening stock, and drop the equality that closes "
        "the cycle, or write it as an inequality."
    )


def left_over(row: Any, xi: Any, dependent: Container[int]) -> ModelError:
    """For an equality with a ξ that defines none of the `dependent` variables, given by id."""
    solved = {id(own.expression): x for x, own in definitions_in(model_of(row)).items()}
    held = [solved[id(part)].name for part in _parts_above(row.expr, solved) if id(part) in solved]
    free = (x for x in leaves_of(row.expr, set(solved)) if x.is_variable_type() and not x.fixed)
    remark = (
        f" It holds the dependent {some_names(held)}, which other equalities define. If it is a "
        "closing condition on a stock, deactivate it, or write it as an inequality."
    )
    candidates = [x.name for x in free if x.is_continuous() and id(x) not in dependent]
    return equality_error(row.name, xi.name, candidates, remark if held else "")


def _parts_above(expression: Any, ends: Container[int]) -> Iterable[Any]:
    """The parts of an expression, each once, down to the nodes whose ids are `ends`."""
    return {id(p): p for node in post_order(expression, ends) for p in parts_of(node)}.values()


def not_linear(variable: Any, row: Any) -> ModelError:
    """For a variable that only a nonlinear equality would determine."""
    return ModelError(
        f"{variable.name} is dependent, but {row.name} is not linear in it, and so cannot be "
        f"solved for it. Write that equality as {variable.name} == ..., or leave the variable out."
    )


def only_in_a_disjunct(variable: Any, row: Any) -> ModelError:
    """For a variable that a Disjunct defines, and that is used outside it."""
    return ModelError(
        f"{variable.name} is dependent, but {row.name} defines it only while its Disjunct is "
        "chosen, and it is used outside that Disjunct too. Define it by one equality outside the "
        "Disjuncts, in variables that those set."
    )


def not_continuous(variable: Any, row: Any) -> ModelError:
    """For an integer variable that would follow a ξ."""
    return ModelError(
        f"{variable.name} is dependent and must be whole, but {row.name} makes it follow uncertain "
        "data. Give it a continuous domain."
    )
