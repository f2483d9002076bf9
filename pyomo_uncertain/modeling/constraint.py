"""UncertainConstraint: a row that must hold with a belief of at least alpha.

Pyomo's solvers silently skip a component of an unknown type. So these keep the type Constraint,
and raise when a solver or a writer asks an active one for its bounds.
"""

import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from types import MappingProxyType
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

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.alpha import Declared, alpha_from, level_of, warn_of_change
from pyomo_uncertain.modeling.assigning import Guarded, before_assigning, pass_on_around
from pyomo_uncertain.modeling.construction import Mixin, constructing, is_scalar, listing_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.walks import leaves_of, printable


class UncertainRow(Mixin):
    """The mixin that gives a single row, scalar or indexed, its alpha and hides its bounds."""

    __slots__ = ()

    @property
    def alpha(self: Any) -> float:
        """The least belief with which the row must hold. It is read anew each time."""
        pass_on_around(self)
        return level_of(self, self._given_alpha())

    @alpha.setter
    def alpha(self: Any, given: Any) -> None:
        before_assigning(self)
        self._assign_alpha(given)

    def _assign_alpha(self: Any, given: Any) -> None:
        if not isinstance(given, NumericValue):
            level_of(self, given)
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

    # A Reference prints these three, so they must not raise. Evaluating a ξ in them still does.
    lower = property(lambda self: self._parts()[0])
    body = property(lambda self: self._parts()[1])
    upper = property(lambda self: self._parts()[2])

    def _parts(self) -> tuple[Any, Any, Any]:
        """(lower, body, upper). Pyomo evaluates the sides, so an uncertain one joins the body."""
        lower, body, upper = ConstraintData.to_bounded_expression(self)
        if _is_uncertain(upper) and _is_open(lower):
            return None, body - upper, 0
        if _is_uncertain(lower) and _is_open(upper):
            return 0, body - lower, None
        return lower, body, upper

    def _given_alpha(self: Any) -> Any:
        return self._asked_alpha()[0]

    def _asked_alpha(self: Any) -> tuple[Any, Declared | None]:
        """The row's unchecked alpha now, and what its rule or dict gave at the declaration."""
        own, component = getattr(self, "_own_alpha", None), self.parent_component()
        if own is not None or component._alpha_rule is None:
            return own, None
        given = alpha_from(component._alpha_rule, self.parent_block(), self.index())
        declared = component._declared.get(self.index())
        return (given, None) if declared is None else (declared.in_this_model(given), declared)


class UncertainConstraintData(UncertainRow, ConstraintData):
    """One row of an indexed UncertainConstraint."""

    __slots__ = ("_own_alpha",)

    def __init__(self, expr: Any = None, component: Any = None) -> None:
        self._own_alpha = None
        super().__init__(expr, component)


@ModelComponentFactory.register("Constraints that hold with a given belief.")
class UncertainConstraint(Constraint, Guarded):
    """A one-sided row that holds with belief `alpha`: `UncertainConstraint(expr=..., alpha=0.9)`.

    It is declared as a Constraint is, with `expr` or `rule` and any index. `alpha` is required: a
    number in (0, 1], a dict, a rule or a mutable Param. It is read at each solve.
    """

    _ComponentDataClass = UncertainConstraintData
    _setting = "alpha"
    _alpha_rule: Any = None
    _declared: Any = MappingProxyType({})  # For each index, what the rule or the dict first gave.

    def __new__(cls, *index: Any, **options: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is UncertainConstraint:
            cls = ScalarUncertainConstraint if is_scalar(index) else IndexedUncertainConstraint
        return super().__new__(cls)

    def __init__(self, *index: Any, alpha: Any = None, **options: Any) -> None:
        self._alpha_rule = Initializer(alpha)
        if isinstance(alpha, dict):  # An abstract model makes its rows only later.
            self._declared = {i: Declared(x) for i, x in alpha.items() if isinstance(x, Real)}
        super().__init__(*index, **options | {"ctype": Constraint})

    def construct(self, data: Any = None) -> None:
        """Create the rows. A plain number for alpha is checked at once."""
        if self._constructed:
            return
        with constructing(self):
            given = getattr(self._alpha_rule, "val", self._alpha_rule)
            is_missing = given is None and not isinstance(self, ConstraintList)
            if is_missing or isinstance(given, int | float | str):
                level_of(self, given)
            super().construct(data)
            self._remember_levels(self._data)

    def _setitem_when_not_present(self, index: Any, *expression: Any) -> Any:
        row = super()._setitem_when_not_present(index, *expression)
        if row is not None:
            self._remember_levels([index])
        return row

    def _remember_levels(self, indices: Iterable[Any]) -> None:
        """Record each row's alpha from a rule or a dict. A rule that raises now may work later."""
        rule = self._alpha_rule
        if rule is None or rule.__class__ is ConstantInitializer:
            return
        declared = self._declared = self._declared or {}
        for index in indices:
            with suppress(Exception):
                given = None if index in declared else alpha_from(rule, self.parent_block(), index)
                if given is not None:
                    declared[index] = Declared(given)

    @staticmethod
    def _indexed_class() -> type:
        return IndexedUncertainConstraint

    def display(self, prefix: str = "", ostream: Any = None) -> None:
        """Print the active rows with their levels."""
        if self.active:
            ostream = ostream or sys.stdout
            ostream.write(f"{prefix}{self.local_name} : Size={len(self)}\n")
            rows = ((index, row) for index, row in self.items() if row.active)
            tabular_writer(ostream, prefix + "    ", rows, ("Alpha", "Expression"), _cells)

    def _pprint(self) -> Any:
        header = "Alpha", "Expression", "Active"
        return *listing_of(self), header, lambda index, row: [*_cells(index, row), row.active]


class ScalarUncertainConstraint(UncertainRow, ScalarConstraint, UncertainConstraint):
    """An UncertainConstraint without an index."""

    def __init__(self, *index: Any, alpha: Any = None, **options: Any) -> None:
        ScalarConstraint.__init__(self, *index, **options | {"ctype": Constraint})
        self._alpha_rule = Initializer(alpha)
        self._own_alpha = None


class IndexedUncertainConstraint(UncertainConstraint, IndexedConstraint):
    """An UncertainConstraint with an index. Assigning to `alpha` sets it for every row."""

    _is_transformed = False

    @property
    def active(self) -> bool:
        """As in Pyomo, but False while `uncertain.crisp` has replaced every row."""
        is_replaced = self._is_transformed and not any(row.active for row in self.values())
        return bool(self._active) and not is_replaced

    @property
    def alpha(self) -> dict[Any, float]:
        """Each row's alpha, by its index."""
        pass_on_around(self)
        return {index: level_of(row, row._given_alpha()) for index, row in self._uncertain_items()}

    @alpha.setter
    def alpha(self, given: Any) -> None:
        before_assigning(self)
        if isinstance(given, int | float | str):
            level_of(self, given)
        if self.is_reference():
            self._assign_to_members(self, given)
            return
        self._alpha_rule, self._declared = Initializer(given), {}
        for _, row in self._uncertain_items():
            row._own_alpha = None
        self._remember_levels(self._data)

    def _uncertain_items(self) -> list[tuple[Any, Any]]:
        """`make_uncertain` leaves a component's rows without a ξ plain. These are the others."""
        return [(index, row) for index, row in self.items() if isinstance(row, UncertainRow)]

    @staticmethod
    def _assign_to_members(reference: Any, given: Any) -> None:
        """Give the uncertain rows behind a Reference this alpha: a level, a dict or a rule."""
        rule = Initializer(given)
        for index, row in reference.items():
            if isinstance(row, UncertainRow) and (not isinstance(given, Mapping) or index in given):
                alpha = None if rule is None else alpha_from(rule, reference.parent_block(), index)
                row._assign_alpha(alpha)


@ModelComponentFactory.register("A list of constraints that hold with a given belief.")
class UncertainConstraintList(IndexedUncertainConstraint, ConstraintList):
    """Uncertain rows that are added one by one. The list's own `alpha` is their default."""

    def add(self, expr: Any, alpha: Any = None) -> Any:
        """Add a row that holds with belief `alpha`, a number or a mutable Param, and return it."""
        if not isinstance(alpha, NumericValue) and (alpha is not None or self._alpha_rule is None):
            level_of(self, alpha)
        row = ConstraintList.add(self, expr)
        if row is not None:
            row._own_alpha = alpha
        return row


def levels_of(rows: Iterable[Any]) -> list[float]:
    """Each row's alpha, or NaN for a plain row. An alpha that many rows share is read once."""
    levels = []
    shared: dict[Any, float] = {}
    warned = set()
    for row in rows:
        if not isinstance(row, UncertainRow):
            levels.append(math.nan)
            continue
        rule = row._component()._alpha_rule
        if row._own_alpha is None and rule.__class__ is ConstantInitializer:
            if rule not in shared:
                shared[rule] = level_of(row, rule.val)
            levels.append(shared[rule])
            continue
        given, declared = row._asked_alpha()
        levels.append(level_of(row, given))
        if declared is not None and rule not in warned and declared.has_changed(given):
            warned.add(rule)
            warn_of_change(row, declared, given)
    return levels


def _is_uncertain(side: Any) -> bool:
    return any(isinstance(leaf, UncertainParamData) for leaf in leaves_of(side))


def _is_open(side: Any) -> bool:
    return side is None or (isinstance(side, Real) and math.isinf(side))


def _cells(_: Any, row: Any) -> list[Any]:
    given = row._given_alpha() if isinstance(row, UncertainRow) else None
    alpha = given(exception=False) if isinstance(given, NumericValue) else given
    return [alpha, printable(row.expr)]
