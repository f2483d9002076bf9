"""The expression graph of what is not affine in ξ, with each node after its operands.

A *form* is a sum of entries number·c(ξ)·operand, where c is a formula and the operand a node. A
form is certain if each c is `ONE` and no operand is an uncertain node. Only a measure turns an
uncertain form into a certain number, and each measure has a path of its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntFlag, auto
from functools import cached_property
from itertools import chain, repeat
from typing import Any

from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.criteria import Criterion
from pyomo_uncertain.theory.formulas import ONE, Formulas
from pyomo_uncertain.theory.intervals import UNIT, Interval
from pyomo_uncertain.theory.nonlinear_function import NonlinearFunction
from pyomo_uncertain.theory.path import Directions

# The coefficient of each (formula, operand).
Form = dict[tuple[int, int], float]
# The node of the number 1.
UNITY = 0


class Op(Enum):
    """What a node is.

    A term whose g can take either sign has the `POSITIVE_PART` g⁺ = max(g, 0), and the
    `NEGATIVE_PART` g⁻ = g⁺ - g.
    """

    UNITY = auto()
    VARIABLE = auto()
    MAXIMUM = auto()
    POSITIVE_PART = auto()
    NEGATIVE_PART = auto()
    UNCERTAIN_MAXIMUM = auto()
    MEASURE = auto()
    DEVIATION = auto()
    SQUARE = auto()
    NONLINEAR = auto()
    UNCERTAIN_NONLINEAR = auto()


class Polarity(IntFlag):
    """Whether a constraint or the cost gets worse when a value is `HIGH`, `LOW`, or both.

    A maximum whose polarity is only `HIGH` is used convexly, so its epigraph can replace it.
    """

    NONE = 0
    HIGH = 1
    LOW = 2
    BOTH = 3

    def through(self, sign: float) -> Polarity:
        """The polarity of an operand whose factor has this sign. 0 stands for an unknown sign."""
        if self in (Polarity.NONE, Polarity.BOTH) or sign > 0:
            return self
        return self ^ Polarity.BOTH if sign < 0 else Polarity.BOTH


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on some `forms`: the arguments of a maximum, two factors, or else one operand.

    Attributes:
        weighting: For a measure, its criterion, or the constraint whose alpha it takes.
        function, slopes: For a nonlinear node, its function, and each partial derivative's range.
        deviation: For a deviation, its subclass of `deviation.Deviation`.
    """

    op: Op
    forms: tuple[Form, ...] = ()
    weighting: Criterion | int | None = None
    function: NonlinearFunction | None = None
    slopes: tuple[Interval, ...] = ()
    deviation: Any = None

    @property
    def is_uncertain(self) -> bool:
        """Whether the node's value depends on the belief."""
        return self.op is Op.UNCERTAIN_MAXIMUM or self.op is Op.UNCERTAIN_NONLINEAR

    @property
    def is_mean(self) -> bool:
        """Whether the node is a measure that integrates along its path."""
        return isinstance(self.weighting, Criterion) and not self.weighting._levels()

    @property
    def is_spread(self) -> bool:
        """Whether the node is a deviation or an entropy, which ignore a certain summand."""
        return self.op is Op.DEVIATION or getattr(self.weighting, "_is_spread", False)


@dataclass(frozen=True, eq=False)
class Graph:
    """Function i of the program has the certain form `functions[i]` added to it.

    Attributes:
        row_polarities: The polarity of each of those forms, from its row's sides.
        columns: The column of each variable's node.
        directions: The path of each measure and deviation. Several may share one object.
        parameters: The name of each parameter of the formulas.
        conditions: For a row that holds only if some binaries are all 1, their columns.
    """

    formulas: Formulas
    nodes: Sequence[Node]
    functions: Mapping[int, Form]
    row_polarities: Mapping[int, Polarity]
    columns: Mapping[int, int]
    directions: Mapping[int, Directions]
    parameters: Sequence[str]
    conditions: Mapping[int, Sequence[int]]

    @cached_property
    def order(self) -> list[int]:
        """The nodes that the functions need, in topological order."""
        return below(self.nodes, self.functions.values())

    @property
    def used_columns(self) -> list[int]:
        """The variables that the functions need."""
        inner = (self.columns[index] for index in self.order if index in self.columns)
        return [*inner, *chain.from_iterable(self.conditions.values())]

    @cached_property
    def polarities(self) -> dict[int, Polarity]:
        """The polarity of each node in the functions."""
        polarities = dict.fromkeys(self.order, Polarity.NONE)
        for row, form in self.functions.items():
            self.pass_down(self.row_polarities[row], form, polarities)
        for index in reversed(self.order):
            self.pass_to_operands(self.nodes[index], polarities[index], polarities)
        return polarities

    @cached_property
    def owners(self) -> dict[int, int]:
        """The first function that needs each node, to name in a message."""
        owners: dict[int, int] = {}
        for row in sorted(self.functions):
            own = below(self.nodes, [self.functions[row]], lambda index: index not in owners)
            owners.update(dict.fromkeys(own, row))
        return owners

    def unproved_tail(self, measure: int) -> int | None:
        """An unbounded ξ in whose far tails a measure's monotonicity is not proved, if any.

        The proof extends to the tails of a ξ that occurs only once, and only in sums and maxima.
        """
        formulas, roots = self.formulas, self.nodes[measure].forms
        maxima = uncertain_below(self.nodes, roots)
        keys = list(chain(*roots, *(form for k in maxima for form in self.nodes[k].forms)))
        is_plain = not any(self.nodes[k].function for k in maxima) and not any(
            formula != ONE and self.nodes[operand].is_uncertain for formula, operand in keys
        )
        counts = Counter(leaf for formula, _ in keys for leaf in formulas.leaves([formula]))
        unbounded = (k for k in counts if formulas.supports[k] != formulas.ranges[k])
        unproved = next((leaf for leaf in unbounded if counts[leaf] > 1 or not is_plain), None)
        return formulas.unproved_tail(formula for formula, _ in keys) or unproved

    def pass_to_operands(self, node: Node, polarity: Polarity, found: dict[int, Polarity]) -> None:
        """Propagate a node's polarity to its operands, and add the results to `found`."""
        if node.is_spread:  # It is monotone only in positive and negative parts.
            for _, operand in node.forms[0]:
                is_part = self.nodes[operand].op in (Op.POSITIVE_PART, Op.NEGATIVE_PART)
                own = polarity if is_part else Polarity.BOTH
                found[operand] = found.get(operand, Polarity.NONE) | own
        else:
            for form, slope in zip(node.forms, node.slopes or repeat(UNIT), strict=False):
                self.pass_down(polarity.through(intervals.sign(slope)), form, found)

    def pass_down(self, polarity: Polarity, form: Form, polarities: dict[int, Polarity]) -> None:
        """Propagate a form's polarity to its operands, and add the results to `polarities`."""
        for (formula, operand), number in form.items():
            if self.nodes[operand].forms:
                own = polarity.through(number * intervals.sign(self.formulas.ranges[formula]))
                polarities[operand] = polarities.get(operand, Polarity.NONE) | own

    def only(self, rows: Iterable[int]) -> Graph | None:
        """The subgraph of the functions in these rows, or None if it is empty."""
        functions = {row: self.functions[row] for row in rows if row in self.functions}
        conditions = {row: self.conditions[row] for row in self.conditions.keys() & functions}
        return replace(self, functions=functions, conditions=conditions) if functions else None


def below(
    nodes: Sequence[Node], forms: Iterable[Form], enters: Callable[[int], bool] = lambda _: True
) -> list[int]:
    """The nodes that these forms are made of, in order, as far down as `enters` allows."""
    found: set[int] = set()
    waiting = list(forms)
    while waiting:
        for _, operand in waiting.pop():
            if operand not in found and enters(operand):
                found.add(operand)
                waiting += nodes[operand].forms
    return sorted(found)


def uncertain_below(nodes: Sequence[Node], forms: Iterable[Form]) -> list[int]:
    """The uncertain nodes in these forms, without those inside an inner measure."""
    return below(nodes, forms, lambda index: nodes[index].is_uncertain)


def formulas_in(nodes: Sequence[Node], forms: Iterable[Form], maxima: Iterable[int]) -> set[int]:
    """The formulas that occur in these forms and in the arguments of these maxima."""
    every = [*forms, *(form for index in maxima for form in nodes[index].forms)]
    return {formula for form in every for formula, _ in form}


def sharing(nodes: Sequence[Node], forms: Sequence[Form]) -> list[list[int]]:
    """Group the indices of forms that are connected by shared uncertain nodes."""
    groups = Groups()
    first_user: dict[int, int] = {}
    for user, form in enumerate(forms):
        waiting = [form]
        while waiting:
            for _, operand in waiting.pop():
                if operand in first_user:
                    groups.join(user, first_user[operand])
                elif nodes[operand].is_uncertain:
                    first_user[operand] = user
                    waiting += nodes[operand].forms
    return groups.of(range(len(forms)))


class Groups:
    """Disjoint sets of integers (union-find), with path compression."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, member: int) -> int:
        """The representative of a member's set."""
        trail = []
        while member in self._parent:
            trail.append(member)
            member = self._parent[member]
        self._parent.update(dict.fromkeys(trail, member))
        return member

    def join(self, one: int, other: int) -> None:
        """Merge the sets of two members."""
        one, other = self.find(one), self.find(other)
        if one != other:
            self._parent[one] = other

    def of(self, members: Iterable[int]) -> list[list[int]]:
        """Partition these members by their sets."""
        found: dict[int, list[int]] = {}
        for member in members:
            found.setdefault(self.find(member), []).append(member)
        return list(found.values())
