"""Find a row in a Disjunct that limits the variables even where that Disjunct is not chosen.

A big-M relaxes the row, but a solver still keeps each function in it within its domain.
"""

from collections.abc import Iterable
from typing import Any

from pyomo_uncertain.modeling.parsing.expansion import UnreadableError
from pyomo_uncertain.modeling.parsing.translation import Translation
from pyomo_uncertain.reading.contents import disjunct_around


def partly_undefined(rows: Iterable[Any]) -> Any:
    """The first row in a Disjunct that may be undefined within the variables' bounds, or None."""
    translation = Translation(allows_nonlinear=True)
    builder = translation.builder
    for row in rows:
        if disjunct_around(row) is None:
            continue
        first_new = len(builder.nodes)
        try:
            for side in row.expr.args:
                if side is not None:
                    translation.form(side)
        except UnreadableError:
            return row
        for node in builder.nodes[first_new:]:
            if node.function and not node.function.is_finite_on(builder.range_of(node.forms[0])):
                return row
    return None
