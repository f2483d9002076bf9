"""The paper's algorithm: solve without the uncertain rows, then one level per row, depth first.

Only infeasible nodes are pruned, so every feasible branch is listed. A node that is unbounded,
or that HiGHS could not settle, is branched on. Only the models on the current path are held.
"""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Var

from pyomo_uncertain.driver.enumeration.nodes import NodeModel, root_model
from pyomo_uncertain.engine.proof.answer import Answer
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.engine.search_state import Search
from pyomo_uncertain.modeling.ownership import keep_alive
from pyomo_uncertain.program.lowered import LoweredProgram
from pyomo_uncertain.reading.model import ModelMap
from pyomo_uncertain.reductions.crisp import crisp_form
from pyomo_uncertain.reductions.sign_patterns import Patterns, patterns_of
from pyomo_uncertain.results.leaves import Leaf, Leaves, Path, numbered
from pyomo_uncertain.results.values import Values
from pyomo_uncertain.transformations.expressions import linear

_REMEDY = "Use method='auto', or the transformation 'uncertain.crisp'."


@dataclass(eq=False)
class _Node:
    """A node of the tree. `path` has its sign pattern at each level, and `numbers` their ordinals.

    `bound`, `basis` and `index` (in the tree's record) are its parent's until it is solved. `done`
    counts its solved children, and `basis` is then that of the last of them.
    """

    model: NodeModel
    path: Path = ()
    numbers: list[int] = field(default_factory=list)
    bound: float = -math.inf
    basis: Basis | None = None
    index: int | None = None
    done: int = 0


class Enumeration:
    """A method for `solve_by`. Afterwards, `leaves` holds its table."""

    def __init__(self, model_map: ModelMap, program: LoweredProgram) -> None:
        form = crisp_form(program)  # The nodes are written unscaled.
        model, variables = model_map.model, model_map.variables
        goal = patterns_of(form, program.layout.objective, _REMEDY)
        rows = np.flatnonzero(program.uncertain).tolist()
        self._levels = [patterns_of(form, row, _REMEDY) for row in rows]
        if len(goal.terms):
            self._levels.append(goal)
        self._root = root_model(model_map, goal)
        declared = {id(x): index for index, x in enumerate(model.component_data_objects(Var))}
        self._order = np.argsort([declared.get(id(x), len(declared)) for x in variables])
        texts = [
            [_text(linear(program.terms.g, term, variables)) for term in level.terms]
            for level in self._levels
        ]
        self.leaves = Leaves([program.names.rows[level.row] for level in self._levels], texts)

    def __call__(self, search: Search) -> None:
        """Visit the tree depth first."""
        self._search = search
        self.leaves.leaves.clear()
        self._closed = math.inf  # The least bound of a leaf so far.
        stack: list[_Node] = []
        self._visit(_Node(self._root), stack)
        try:
            while stack:
                parent = stack[-1]
                patterns = self._levels[len(parent.path)]
                search.attempt.limits.check()
                model, signs = parent.model.clone(), patterns.signs[parent.done]
                model.switch_on(patterns, signs)
                path, numbers = (*parent.path, signs), [*parent.numbers, parent.done + 1]
                child = _Node(model, path, numbers, parent.bound, parent.basis, parent.index)
                self._visit(child, stack)
                parent.basis = child.basis
                parent.done += 1
                if parent.done == len(patterns.signs):
                    stack.remove(parent)
        finally:
            search.raise_bound(min([self._closed, *(parent.bound for parent in stack)]))

    def _visit(self, node: _Node, stack: list[_Node]) -> None:
        search, scales = self._search, self._search.form.program.scales
        search.attempt.limits.start_node()
        answer, node.basis = node.model.solve(search.attempt, scales, node.basis)
        node.bound = max(node.bound, answer.bound)
        name = numbered("C", node.numbers) if node.numbers else "root"
        node.index = search.tree.add(node.index, name, answer.status, answer.bound)
        if len(node.path) == len(self._levels):
            self._closed = min(self._closed, node.bound)
            self._add_leaf(name, node.path, answer)
        elif answer.status != "infeasible":
            stack.append(node)
        search.raise_bound(min([self._closed, *(waiting.bound for waiting in stack)]))
        search.log.show_state(f"{name}: {answer.status}", len(stack))

    def _add_leaf(self, name: str, path: Path, answer: Answer) -> None:
        incumbent, program = self._search.incumbent, self._search.form.program
        if answer.bound < incumbent.cost:
            self._search.offer(answer.x)
        if answer.status == "unbounded":
            self._search.set_unbounded(self._positive(path))
        if answer.status == "unsettled" and self._search.attempt.limits.must_halt():
            return
        objective, values = None, Values([], np.zeros(0))
        if answer.status == "optimal" and answer.x is not None:
            objective = program.as_objective(answer.cost)
            x = answer.x[self._order] * program.scales.columns[self._order]
            values = Values(program.names.columns, x + 0.0, self._order)
        status = "error" if answer.status == "unsettled" else answer.status
        build = partial(_leaf_model, self._root, self._levels, self._order)
        self.leaves.leaves.append(Leaf(name, path, status, objective, values, build))

    def _positive(self, path: Path) -> Any:
        """The sign that a path gives each concave split."""
        form = self._search.form
        splits, positive = form.program.splits, np.zeros(len(form.program.splits.h), dtype=bool)
        for patterns, signs in zip(self._levels, path, strict=True):
            positive[splits.split[patterns.terms]] = splits.scale[patterns.terms] * signs > 0
        return positive[form.origin[form.concave]]


def _leaf_model(root: NodeModel, levels: list[Patterns], order: Any, leaf: Leaf) -> Any:
    node = root.clone()
    for patterns, signs in zip(levels, leaf.signs, strict=True):
        node.switch_on(patterns, signs)
    for column, value in zip(order, leaf.values.values(), strict=False):
        node.variables[column].set_value(value, skip_validation=True)
    if len(node.variables) > len(order):
        node.variables[-1].set_value(leaf.objective)
    keep_alive(node.model, node.outermost)
    return node.model


def _text(expression: Any) -> str:
    return re.sub(r"(?<=\d)\.0(?=[* ]|$)", "", str(expression))
