"""The value that each ξ takes in a row, at that row's alpha."""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.expressions.graph import formulas_in, uncertain_below
from pyomo_uncertain.program.check import Evaluation
from pyomo_uncertain.reading.model import Reading
from pyomo_uncertain.reading.names import ComponentNames
from pyomo_uncertain.reading.nested import DerivedParam
from pyomo_uncertain.results.values import Values
from pyomo_uncertain.theory.path import PathValues


class DecidingValues:
    """The values of the user's own ξ at a plan, also where a row holds functions of them.

    A ξ that a row has only inside a measure such as `expected` takes no one value, and is left out.
    """

    def __init__(self, model_map: Reading, x: Floats, at: Evaluation) -> None:
        self._map, self._program, self._at = model_map, model_map.program, at
        self._g, self._not_affine = self._program.terms.g(x), set(model_map.not_affine)
        self._names = ComponentNames(model_map.xi, model_map.model)
        self._index_of = {id(xi): index for index, xi in enumerate(model_map.xi)}

    def of(self, row: int) -> Values:
        """The values in one uncertain constraint."""
        program, own = self._program, self._program.terms.of_row(row)
        if row not in self._not_affine:
            return Values(program.names.parameters, self._at.xi[own], program.terms.parameter[own])
        found, alpha = self._in_nested_part(row), float(program.alpha[row])
        for term in own.tolist():
            xi = self._map.parameters[program.terms.parameter[term]]
            if not isinstance(xi, DerivedParam):
                found[self._index_of[id(xi)]] = float(self._at.xi[term])
            elif (program.splits.sign[term] or self._g[term]) >= 0:
                found |= xi._distribution.xi_at(alpha, 1 - alpha, False)
            else:
                found |= xi._distribution.xi_at(1 - alpha, alpha, True)
        indices = np.array(sorted(found), dtype=np.int64)
        return Values(self._names, np.array([found[index] for index in indices.tolist()]), indices)

    def _in_nested_part(self, row: int) -> dict[int, float]:
        evaluator, nodes, found = self._program.evaluator, self._at.nodes, dict[int, float]()
        if evaluator is None or nodes is None:
            return found
        graph, alpha = evaluator.graph, np.array([[self._program.alpha[row]]])
        for _, index in graph.functions.get(row, ()):
            node = graph.nodes[index]
            if node.weighting != row:
                continue
            used = formulas_in(graph.nodes, node.forms, uncertain_below(graph.nodes, node.forms))
            leaves = graph.formulas.leaves(used)
            path = PathValues(graph.formulas, [(graph.directions[index], leaves)])
            values = path(alpha, 1 - alpha)[:, 0].tolist()
            for leaf in leaves:
                entry = graph.formulas.entries[leaf]
                # In ξ·h = ξ·h⁺ - ξ·h⁻, ξ has two leaves, tagged with ± the node of h⁺. The leaf
                # that multiplies the nonzero part decides.
                if not entry.tag or (entry.tag > 0) == (nodes.values[abs(entry.tag)] > 0):
                    found[entry.parameter] = values[path.slots[0][leaf]]
        return found
