"""Rows that stop a solver or a writer from reading a transformed model that would mislead it."""

from functools import partial
from typing import Any

from pyomo.core.base.constraint import ScalarConstraint
from pyomo.core.expr.numeric_expr import NPV_UnaryFunctionExpression

from pyomo_uncertain._errors import ModelError


class _Guard(ScalarConstraint):
    """A redundant row that raises when a solver reads it, if `_objection` returns a message."""

    def __init__(self, subject: Any, expr: Any) -> None:
        super().__init__(expr=expr)
        self._subject = [subject]  # In a list, so that it is plain data to Pyomo.

    def to_bounded_expression(self, evaluate_bounds: bool = False) -> Any:
        self._raise_any_objection()
        return super().to_bounded_expression(evaluate_bounds)

    def _raise_any_objection(self) -> None:
        objection = self._objection(self._subject[0])
        if objection and self.active:
            raise ModelError(objection)

    def display(self, prefix: str = "", ostream: Any = None) -> None:
        """A guard has no values worth showing."""

    def _pprint(self) -> Any:
        header = ("Expression", "Active")
        return super()._pprint()[0], self.items(), header, lambda _, row: [row._expr, row.active]

    def _objection(self, subject: Any) -> str | None:
        raise NotImplementedError


class DisjunctionGuard(_Guard):
    """Raises while a Disjunction is active. Pyomo's `highs` would solve the model without it."""

    is_only_a_guard = True

    def __init__(self, disjunction: Any) -> None:
        indicators = [disjunct.binary_indicator_var for disjunct in disjunction.disjuncts]
        super().__init__(disjunction, sum(indicators) == 1)

    @property
    def expr(self) -> Any:
        """SCIP's interface reads this, and never asks for the bounds."""
        self._raise_any_objection()
        return self._expr

    def _objection(self, subject: Any) -> str | None:
        if not subject.active:
            return None
        return (
            f"{subject.name} is a Disjunction, which this solver or writer would ignore. Apply "
            "'gdp.bigm' or 'gdp.hull' first. For a solver that reads Disjunctions, such as "
            "GDPopt, apply 'uncertain.sign_branches' with guard=False."
        )


class ValueGuard(_Guard):
    """Raises once a Param or fixed variable changes whose value is built into the new rows."""

    def __init__(self, leaf: Any, nothing: Any) -> None:
        """`nothing` is zero times a variable. SCIP's interface takes no row without one."""
        self._value = leaf.value
        change = leaf - leaf.value
        if not leaf.is_variable_type():
            # A persistent solver reads the row once, but calls this function at every solve. If it
            # applies its own "abs" instead, a change makes the model infeasible.
            change = NPV_UnaryFunctionExpression(
                (change,), "abs", partial(_no_change, leaf.name, leaf.value)
            )
        super().__init__(leaf, nothing + change == 0)

    @property
    def rule(self) -> Any:
        """The row as a plain equality, since `latex_printer` cannot print the checking function."""
        return lambda *_: self._subject[0] == self._value

    def _objection(self, subject: Any) -> str | None:
        is_unchanged = subject.is_fixed() and subject.value == self._value
        return None if is_unchanged else _change(subject.name, self._value)


def _no_change(name: str, before: float, change: float) -> float:
    if change:
        raise ModelError(_change(name, before))
    return 0.0


def _unchanged(name: str, before: float, now: float) -> float:
    """The function in the guards of pickles of version 1."""
    if now != before:
        raise ModelError(_change(name, before))
    return now


def _change(name: str, before: float) -> str:
    return (
        f"{name} was fixed at {before} when the uncertain rows were transformed, and the new rows "
        "rest on that. Change the original model and transform it again, or use "
        "pyomo_uncertain.solve."
    )
