"""Multiply out one expression that holds long chains of dependent variables, in linear time.

The weight of each link is added up first, from the latest link back, so each is expanded once.
"""

import heapq
from typing import Any

from pyomo.core import quicksum

from pyomo_uncertain.modeling.dependent import ends_long_chain, uses_long_chain
from pyomo_uncertain.modeling.parsing.expansion import Entry, Expansion, UnreadableError


def without_long_chains(expression: Any) -> Any:
    """An equal sum of terms a·ξ·x at the present data, or else the expression itself."""
    if not uses_long_chain(expression):
        return expression
    try:
        entries = _entries(expression)
    except UnreadableError:
        entries = None
    if entries is None:
        return expression
    return quicksum(a * (1 if xi is None else xi) * (1 if x is None else x) for xi, x, a in entries)


def _entries(expression: Any) -> list[Entry] | None:
    """The entries, or None if a ξ multiplies a link."""
    expansion, found = Expansion(keeps=ends_long_chain), []
    weights, queue = {id(None): 1.0}, [(0, id(None), expression)]
    while queue:
        _, key, inside = heapq.heappop(queue)
        weight = weights.pop(key)
        for xi, x, number in expansion.entries(inside):
            if not ends_long_chain(x):
                found.append((xi, x, weight * number))
            elif xi is not None:
                return None
            else:
                if id(x) not in weights:
                    heapq.heappush(queue, (-x.depth, id(x), x.expr))
                weights[id(x)] = weights.get(id(x), 0.0) + weight * number
    return found
