"""Put beliefs on the numbers that stand in rows: coefficients, and constant sides."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.dependent import definitions_in
from pyomo_uncertain.modeling.ownership import members_of, model_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.walks import leaves_of, parts_of, post_order
from pyomo_uncertain.reading.members import Selection
from pyomo_uncertain.transformations.nominal.arguments import Relative
from pyomo_uncertain.transformations.nominal.data import ONE_BELIEF
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.linear_parts import LinearParts, Splitter, times, total
from pyomo_uncertain.transformations.nominal.parameters import Datum, declare, flat
from pyomo_uncertain.transformations.nominal.relations import Relation
from pyomo_uncertain.transformations.nominal.signs import replacement


@dataclass
class _Row:
    """A row, an objective or an Expression, and its chosen numbers, each with its expression.

    `body` is `left` - `right`. Each variable stays on its side, which a later belief may rely on.
    """

    part: Any
    relation: Relation
    left: LinearParts
    right: LinearParts
    body: LinearParts
    numbers: list[tuple[Datum, Any]]


def replace_coefficients(
    editor: Editor,
    rows: Selection,
    variables: Selection | None,
    belief: Any,
    believed: Container[int],
) -> None:
    """Put a belief on the variables' coefficients, or with None on the constant sides.

    `believed` has the ids of the Params and fixed variables that get beliefs of their own.
    """
    name = f"Coefficient({rows.name}, {variables.name if variables else repr('rhs')})"
    rows = _with_rows_of_blocks(rows)
    _require_kinds(name, rows, variables)
    labels = (
        dict(zip(map(id, variables.members), variables.labels, strict=True)) if variables else {}
    )
    # What reaches a row through a dependent variable is no part of the row's own numbers.
    solved = {id(own.expression) for own in definitions_in(model_of(editor.model)).values()}
    splitter, found = Splitter(labels, solved), []
    for part, label in zip(rows.members, rows.labels, strict=True):
        if id(part) in editor.copied:
            raise ModelError(
                f"{name} has {part.name} as a row, but its contents have been copied into other "
                "rows already. Give all beliefs in one call, on the nominal model."
            )
        relation = Relation.of(part)
        left, right = splitter.split(relation.body), splitter.split(relation.subtracted)
        body = left.minus(right)
        if variables:
            numbers = [
                (Datum((part, x), (_label(label, labels[key]), labels[key], label), None), factor)
                for key, (x, factor) in body.terms.items()
            ]
        else:
            numbers = _sides(part, label, relation, body, belief)
        for datum, expression in numbers:
            datum.value = _present_value(datum, expression, believed)
            datum.can_change = not isinstance(expression, int | float)
        found.append(_Row(part, relation, left, right, body, numbers))
    data = [datum for row in found for datum, _ in row.numbers]
    if not data:
        cause = (
            "none of these variables has a linear term in these rows"
            if variables
            else "these rows have no sides"
        )
        raise ModelError(
            f"{name} stands nowhere: {cause}. Print a row with pprint, to see what it holds."
        )
    declare(editor, name, data, belief)
    for row in found:
        if any(datum.xi is not None for datum, _ in row.numbers):
            new = [replacement(datum, old, row.relation, belief) for datum, old in row.numbers]
            rewrite = _with_coefficients if variables else _with_sides
            editor.set_expression(row.part, rewrite(row, new).expression())
    editor.copied.update(splitter.opened)


def nesting_of(rows: Selection) -> float:
    """The depth of named expressions in these. Inner ones must get their beliefs first."""
    if any(part.ctype not in (Objective, Expression) for part in rows.members):
        return math.inf
    return max((_named_height(part) for part in rows.members), default=0)


def _named_height(part: Any) -> int:
    heights: dict[int, int] = {}
    for node in post_order(part, enters=lambda node: node.__class__ is not LinearExpression):
        below = max((heights.get(id(each), 0) for each in parts_of(node)), default=0)
        heights[id(node)] = below + node.is_named_expression_type()
    return heights[id(part)]


def _with_rows_of_blocks(given: Selection) -> Selection:
    """The selection with the rows of each Block or Disjunct in its place."""
    found: dict[int, tuple[Any, Any]] = {}
    for member, label in zip(given.members, given.labels, strict=True):
        if member.ctype in (Block, Disjunct):
            rows = (row for row in members_of(member, (Constraint,)) if row.active)
            found.update((id(row), (row, _label(label, row._index))) for row in rows)
        else:
            found[id(member)] = member, label
    members, labels = ([pair[k] for pair in found.values()] for k in (0, 1))
    return replace(given, members=members, labels=labels)


def _require_kinds(name: str, rows: Selection, variables: Selection | None) -> None:
    for part in rows.members:
        if part.ctype not in ((Constraint, Objective, Expression) if variables else (Constraint,)):
            kinds = (
                "Constraints, Blocks, Objectives or Expressions"
                if variables
                else "Constraints or Blocks"
            )
            raise ModelError(f"{name} has {part.name} as a row. Its rows must be {kinds}.")
    for x in variables.members if variables else ():
        if x.ctype is not Var:
            raise ModelError(f"{name} has {x.name} as a variable. Give Vars second, or 'rhs'.")


def _label(*labels: Any) -> Any:
    joined = flat(*labels)
    return joined if len(joined) > 1 else next(iter(joined), None)


def _sides(
    part: Any, label: Any, relation: Relation, body: LinearParts, belief: Any
) -> list[tuple[Datum, Any]]:
    """The finite sides of a row, with the body's constant moved into them."""
    if not relation.is_ranged:
        words: list[tuple[str, ...]] = [("rhs",)] * len(relation.sides)
    elif isinstance(belief, Relative):
        words = [("rhs", "lower"), ("rhs", "upper")]
    else:
        raise ModelError(
            f"{part.name} has two constant sides, and one distribution cannot describe both. Give "
            "a Relative belief, or write the row as two."
        )
    return [
        (Datum((part, *own), (label, part._index), None), total([side, times(-1, body.constant)]))
        for own, side in zip(words, relation.sides, strict=True)
    ]


def _present_value(datum: Datum, expression: Any, believed: Container[int]) -> float | None:
    if isinstance(expression, int | float):
        return float(expression)
    for leaf in leaves_of(expression):
        if id(leaf) in believed or isinstance(leaf, UncertainParamData):
            raise ModelError(
                f"Two beliefs are given for {datum.name}, since it holds {leaf.name}, which has "
                f"one too. {ONE_BELIEF}"
            )
    try:
        return Expansion().number(expression)
    except UnreadableError:
        return None


def _with_coefficients(row: _Row, coefficients: list[Any]) -> Relation:
    left, right = [], []
    for factor, (key, (x, _)) in zip(coefficients, row.body.terms.items(), strict=True):
        if key in row.left.terms:
            left.append(times(factor, x))
            if key in row.right.terms:  # The row must still have variables on both sides.
                right.append(MonomialTermExpression((0, x)))
        else:
            right.append(times(times(-1, factor), x))
    body = total([*left, row.left.rest, row.left.data])
    subtracted = total([*right, row.right.rest, row.right.data])
    return replace(row.relation, body=body, subtracted=subtracted)


def _with_sides(row: _Row, sides: list[Any]) -> Relation:
    body, subtracted = (total([each.rest, each.fixed]) for each in (row.left, row.right))
    return replace(row.relation, body=body, subtracted=subtracted).with_sides(sides)
