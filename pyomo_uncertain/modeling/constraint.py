"""UncertainConstraint: a row that must hold with a belief of at least alpha.

Pyomo's solvers silently skip a component of an unknown type. So these keep the type Constraint,
and raise when a solver or a writer asks an active one for its bounds.
"""

import math
import sys
from collections.abc import Iterable
from typing import Any

from pyomo.common.formatting import tabular_writer
from pyomo.core.base.component import ModelComponentFactory
from pyomo.core.base.constraint import (
    Constraint,
    ConstraintData,
    ConstraintList,
    IndexedConstraint,
    ScalarConstraint,
)
from pyomo.core.base.initializer import ConstantInitializer, Initializer
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError, ModelError
from pyomo_uncertain.modeling.declaring import (
    Mixin,
    constructing,
    entries_of,
    facts_of,
    is_scalar,
    named,
)
from pyomo_uncertain.theory.levels import checked_alpha


class UncertainRow(Mixin):
    """What sets one uncertain row apart from a plain one, whether it is scalar or indexed."""

    __slots__ = ()

    @property
    def alpha(self: Any) -> float:
        """The least belief with which the row must hold. It is read anew each time."""
        return _level(self, self._given_alpha())

    @alpha.setter
    def alpha(self: Any, given: Any) -> None:
        if not isinstance(given, NumericValue):
            _level(self, given)
        self._own_alpha = given

    def to_bounded_expression(self: Any, evaluate_bounds: bool = False) -> Any:
        """Raise while the row is active: it has no bounds that a solver could use."""
        if self.active:
            raise ModelError(
                f"{self.name} is an UncertainConstraint, which Pyomo's other solvers and writers "
                "cannot read. Use pyomo_uncertain.solve or SolverFactory('uncertain'), or apply "
                "the transformation 'uncertain.crisp' first."
            )
        return ConstraintData.to_bounded_expression(self, evaluate_bounds)

    # The three parts as expressions, which a Reference prints. Evaluating a ξ in them still raises.
    lower = property(lambda self: ConstraintData.to_bounded_expression(self)[0])
    body = property(lambda self: ConstraintData.to_bounded_expression(self)[1])
    upper = property(lambda self: ConstraintData.to_bounded_expression(self)[2])

    def _given_alpha(self: Any) -> Any:
        own, rule = getattr(self, "_own_alpha", None), self.parent_component()._alpha_rule
        if own is not None or rule is None:
            return own
        try:
            return rule(self.parent_block(), self.index())
        except KeyError:
            return None


class UncertainConstraintData(UncertainRow, ConstraintData):
    """One row of an indexed UncertainConstraint."""

    __slots__ = ("_own_alpha",)

    def __init__(self, expr: Any = None, component: Any = None) -> None:
        self._own_alpha = None
        super().__init__(expr, component)


@ModelComponentFactory.register("Constraints that hold with a given belief.")
class UncertainConstraint(Constraint):
    """A one-sided row that holds with belief `alpha`: `UncertainConstraint(expr=..., alpha=0.9)`.

    It is declared as a Constraint is, with `expr` or `rule` and any index. `alpha` is required: a
    number in (0, 1], a dict, a rule or a mutable Param. It is read at each solve.
    """

    _ComponentDataClass = UncertainConstraintData

    def __new__(cls, *index: Any, **options: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is UncertainConstraint:
            cls = ScalarUncertainConstraint if is_scalar(index) else IndexedUncertainConstraint
        return super().__new__(cls)

    def __init__(self, *index: Any, alpha: Any = None, **options: Any) -> None:
        self._alpha_rule = Initializer(alpha)
        super().__init__(*index, **options)

    def construct(self, data: Any = None) -> None:
        """Create the rows. A plain number for alpha is checked at once."""
        if self._constructed:
            return
        with constructing(self):
            given = getattr(self._alpha_rule, "val", self._alpha_rule)
            is_missing = given is None and not isinstance(self, ConstraintList)
            if is_missing or isinstance(given, int | float | str):
                _level(self, given)
            super().construct(data)

    def display(self, prefix: str = "", ostream: Any = None) -> None:
        """Print the active rows with their levels."""
        if self.active:
            ostream = ostream or sys.stdout
            ostream.write(f"{prefix}{self.local_name} : Size={len(self)}\n")
            rows = ((index, row) for index, row in self.items() if row.active)
            tabular_writer(
                ostream, prefix + "    ", rows, _HEADER[:2], lambda *row: _line(*row)[:2]
            )

    def _pprint(self) -> Any:
        return facts_of(self), entries_of(self), _HEADER, _line


class ScalarUncertainConstraint(UncertainRow, ScalarConstraint, UncertainConstraint):
    """An UncertainConstraint without an index."""

    def __init__(self, *index: Any, alpha: Any = None, **options: Any) -> None:
        ScalarConstraint.__init__(self, *index, **options)
        self._alpha_rule = Initializer(alpha)
        self._own_alpha = None


class IndexedUncertainConstraint(UncertainConstraint, IndexedConstraint):
    """An UncertainConstraint with an index. Assigning to `alpha` sets it for every row."""

    def _set_alpha(self, given: Any) -> None:
        if isinstance(given, int | float | str):
            _level(self, given)
        self._alpha_rule = Initializer(given)
        for row in self.values():
            row._own_alpha = None

    alpha = property(
        lambda self: {index: row.alpha for index, row in self.items()},
        _set_alpha,
        doc="Each row's alpha, by its index.",
    )


@ModelComponentFactory.register("A list of constraints that hold with a given belief.")
class UncertainConstraintList(IndexedUncertainConstraint, ConstraintList):
    """Uncertain rows that are added one by one. The list's own `alpha` is their default."""

    def add(self, expr: Any, alpha: Any = None) -> Any:
        """Add a row that holds with belief `alpha`, a number or a mutable Param, and return it."""
        if not isinstance(alpha, NumericValue) and (alpha is not None or self._alpha_rule is None):
            _level(self, alpha)
        row = ConstraintList.add(self, expr)
        if row is not None:
            row._own_alpha = alpha
        return row


def levels_of(rows: Iterable[Any]) -> list[float]:
    """Each row's alpha, or NaN for a plain row. One that a whole component shares is read once."""
    levels = []
    shared: dict[Any, float] = {}
    for row in rows:
        if not isinstance(row, UncertainRow):
            levels.append(math.nan)
            continue
        rule = row._component()._alpha_rule
        if row._own_alpha is not None or rule.__class__ is not ConstantInitializer:
            levels.append(row.alpha)
        else:
            levels.append(shared[rule] if rule in shared else shared.setdefault(rule, row.alpha))
    return levels


_HEADER = ("Alpha", "Expression", "Active")


def _line(_: Any, row: Any) -> list[Any]:
    given = row._given_alpha()
    return [
        given(exception=False) if isinstance(given, NumericValue) else given,
        row.expr,
        row.active,
    ]


def _level(component: Any, given: Any) -> float:
    if isinstance(given, NumericValue):
        given = given(exception=False)
    if given is None:
        raise ModelError(
            f"{component.name} has no alpha. Give the belief with which it must hold, "
            "such as alpha=0.9."
        )
    try:
        return checked_alpha(given)
    except ArgumentError as error:
        raise named(component, error) from None
