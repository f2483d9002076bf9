"""The paper's algorithm: solve without the uncertain rows, then one level per row, depth first.

Only infeasible nodes are cut, so the whole table of branches comes out. A node that is unbounded,
or that HiGHS could not settle, is branched on. Only the models on the current path are held.
"""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Var

from pyomo_uncertain.driver.enumeration.leaves import Leaf, Leaves, Path, numbered
from pyomo_uncertain.driver.enumeration.nodes import NodeModel, root_model
from pyomo_uncertain.driver.values import Values
from pyomo_uncertain.engine.answer import Answer
from pyomo_uncertain.engine.highs.model import Basis
from pyomo_uncertain.engine.progress import Progress
from pyomo_uncertain.program.crisp import CrispForm
from pyomo_uncertain.program.patterns import Patterns, patterns_of
from pyomo_uncertain.reading.model import Reading
from pyomo_uncertain.transformations.expressions import linear

_REMEDY = "Use method='auto', or the transformation 'uncertain.crisp'."


@dataclass(eq=False)
class _Node:
    """A node on the path. It starts with its parent's `bound`, `basis` and `place` in the picture.

    Once solved, they are its own. Later, `basis` is that of its last solved child.
    """

    model: NodeModel
    path: Path
    numbers: list[int]
    bound: float
    basis: Basis | None
    place: int | None
    done: int = 0


class Enumeration:
    """A method for `settle`. Afterwards, `leaves` holds its table.

    `form` is the crisp form in the user's units, in which the nodes are written.
    """

    def __init__(self, model: Any, reading: Reading, form: CrispForm, progress: Progress) -> None:
        program = form.program
        rows = np.flatnonzero(program.uncertain).tolist()
        goal = patterns_of(form, program.layout.objective, _REMEDY)
        self._levels = [patterns_of(form, row, _REMEDY) for row in rows] + [goal] * bool(
            len(goal.terms)
        )
        self._root = root_model(model, reading, goal)
        self._progress = progress
        declared = {id(x): place for place, x in enumerate(model.component_data_objects(Var))}
        self._order = np.argsort([declared.get(id(x), len(declared)) for x in reading.variables])
        self.leaves = Leaves(
            [program.names.rows[level.row] for level in self._levels],
            [
                [_text(linear(program.terms.g, term, reading.variables)) for term in level.terms]
                for level in self._levels
            ],
        )

    def __call__(self, progress: Progress) -> None:
        """Go through the whole tree."""
        self.leaves.leaves.clear()
        self._closed = math.inf
        stack: list[_Node] = []
        self._visit(_Node(self._root, (), [], -math.inf, None, None), None, stack)
        try:
            while stack:
                parent = stack[-1]
                patterns = self._levels[len(parent.path)]
                progress.job.check()
                model = parent.model.clone()
                signs = patterns.signs[parent.done]
                model.switch_on(patterns, signs)
                path, numbers = (*parent.path, signs), [*parent.numbers, parent.done + 1]
                self._visit(
                    _Node(model, path, numbers, parent.bound, parent.basis, parent.place),
                    parent,
                    stack,
                )
                parent.done += 1
                if parent.done == len(patterns.signs):
                    stack.remove(parent)
        finally:
            progress.raise_bound(min([self._closed, *(parent.bound for parent in stack)]))

    def _visit(self, node: _Node, parent: _Node | None, stack: list[_Node]) -> None:
        progress, units = self._progress, self._progress.form.program.units
        progress.job.start_node()
        answer, node.basis = node.model.solve(progress.job, units, node.basis)
        node.bound = max(node.bound, answer.bound)
        if parent is not None:
            parent.basis = node.basis
        name = numbered("C", node.numbers) if node.numbers else "root"
        node.place = progress.keep_node(node.place, name, answer.status, answer.bound)
        if len(node.path) == len(self._levels):
            self._closed = min(self._closed, node.bound)
            self._add_leaf(name, node.path, answer)
        elif answer.status != "infeasible":
            stack.append(node)
        progress.raise_bound(min([self._closed, *(waiting.bound for waiting in stack)]))
        progress.log(f"{name}: {answer.status}", len(stack))

    def _add_leaf(self, name: str, path: Path, answer: Answer) -> None:
        progress, program = self._progress, self._progress.form.program
        if answer.bound < progress.cost:
            progress.offer(answer.x)
        if answer.status == "unbounded":
            progress.prove_unbounded(self._positive(path))
        if answer.status == "unsettled" and progress.job.must_halt():
            return
        objective, values = None, Values([], np.zeros(0))
        if answer.status == "optimal" and answer.x is not None:
            objective = program.as_objective(answer.cost)
            x = answer.x[self._order] * program.units.columns[self._order]
            values = Values(program.names.columns, x + 0.0, self._order)
        status = "error" if answer.status == "unsettled" else answer.status
        build = partial(_leaf_model, self._root, self._levels, self._order)
        self.leaves.leaves.append(Leaf(name, path, status, objective, values, build))

    def _positive(self, path: Path) -> Any:
        """The sign that a path gives each concave split."""
        form = self._progress.form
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
    return node.model


def _text(expression: Any) -> str:
    return re.sub(r"(?<=\d)\.0(?=[* ]|$)", "", str(expression))
