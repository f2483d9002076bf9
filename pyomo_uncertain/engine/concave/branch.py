"""Branch and bound on the signs of the concave splits, in one live HiGHS object.

The search takes the node with the best bound and dives from it. A node is a change of bounds,
and a jump restores the parent's basis. No split needs a bound: an unbounded node is branched
on, until it is bounded or all its signs are fixed. Integers are left to HiGHS, at the nodes whose
LP solution has nothing else wrong with it.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain.engine.concave.branching_rule import BranchingRule, Choice
from pyomo_uncertain.engine.concave.relaxation import Signs
from pyomo_uncertain.engine.concave.root import Root
from pyomo_uncertain.engine.highs.model import Basis
from pyomo_uncertain.engine.proof.answer import Answer
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.proof.mip import solve_mip

# The root is tightened again after this many nodes for each split, and at each tenfold of that.
_NODES_BEFORE_TIGHTENING = 50
_NODES_BETWEEN_DESCENTS = 20
# The queue may hold about this many bytes. Past that, the search goes depth first.
_QUEUE_BYTES = 32_000_000


@dataclass(slots=True)
class _Node:
    """`split` is the one that the node was made on, and `weight` what that split had then."""

    bound: float
    signs: Signs
    basis: Basis | None = None
    split: int | None = None
    weight: float = 0.0
    parent: int | None = None

    def __lt__(self, other: "_Node") -> bool:
        return self.bound < other.bound


def branch_and_bound(root: Root) -> None:
    """Search below the root to the end, or until a limit is reached."""
    _Tree(root).search()


class _Tree:
    def __init__(self, root: Root) -> None:
        self._root = root
        search = root.search
        self._form, self._attempt, self._incumbent = search.form, search.attempt, search.incumbent
        self._log, self._record = search.log, search.tree
        self._rule = BranchingRule(self._form)
        count = len(self._form.concave)
        self._queue: list[_Node] = []
        self._stack = [_Node(root.bound, np.zeros(count, dtype=np.int8))]
        self._most_queued = _QUEUE_BYTES // (500 + 2 * count + sum(root.lp.matrix.shape))
        self._closed = math.inf
        self._live_basis: Basis | None = None
        # Points are checked only at the leaves, unless HiGHS may have missed a far side there, or
        # solving a leaf again would start from nothing.
        self._checks_points = root.lp.has_far_sides() or not self._attempt.warm
        self._labels: dict[tuple[int, int], str] = {}
        # An unsettled node is branched on, since its children may settle, but not without end.
        self._patience = 2 * count + 10

    def search(self) -> None:
        incumbent, root, limits = self._incumbent, self._root, self._attempt.limits
        next_tightening = limits.nodes + _NODES_BEFORE_TIGHTENING * len(self._form.concave)
        try:
            while (self._stack or self._queue) and incumbent.cost > -math.inf:
                best = incumbent.cost
                if not self._stack and limits.nodes >= next_tightening:
                    next_tightening *= 10
                    self._live_basis = None
                    root.tighten()
                if not self._stack:
                    self._stack.append(heapq.heappop(self._queue))
                children = self._visit(self._stack[-1])  # It stays on the stack if this raises.
                self._stack.pop()
                if children and len(self._queue) < self._most_queued:
                    heapq.heappush(self._queue, children.pop(0))
                self._stack += children
                if incumbent.cost < best or self._log.is_due:
                    self._report("new best" if incumbent.cost < best else "")
        finally:
            self._report("tree")

    def _report(self, event: str) -> None:
        floor = min([self._closed, *(node.bound for node in (*self._queue[:1], *self._stack))])
        self._incumbent.raise_bound(floor)
        self._log.show_state(event, len(self._queue) + len(self._stack))

    def _visit(self, node: _Node) -> list[_Node]:
        """Solve a node. Return its children, the more promising last, or else close it."""
        incumbent = self._incumbent
        node.bound = max(node.bound, self._root.bound)
        if node.bound >= incumbent.cutoff:
            if node.split is None:
                status = "infeasible" if incumbent.x is None else "optimal"
                self._record.add(None, "root", status, incumbent.cost)
            return self._close(node)
        if node.split is None:
            self._attempt.limits.check()  # The root has been counted.
        else:
            self._attempt.limits.start_node()
        answer = self._solve_relaxed(node)
        choice = self._choose(node, answer)
        is_open_leaf = choice is None and node.bound < incumbent.cutoff
        if is_open_leaf and answer.x is not None and not self._checks_points:
            answer = self._solve_again_exactly(node)
            choice = self._choose(node, answer)
        if choice is None and self._needs_integers(node, answer):
            answer = self._solve_with_integers(node)
            choice = self._choose(node, answer)
        place = self._keep(node, answer, choice)
        if choice is not None:
            is_due = self._attempt.limits.nodes % _NODES_BETWEEN_DESCENTS == 0
            if answer.x is not None and (is_due or choice[1] <= incumbent.slack):
                self._root.descent.improve(answer.x)
            return self._children(node, place, *choice)
        if answer.status == "unbounded":
            signs = np.where(node.signs == 0, self._root.box.high, node.signs)
            incumbent.set_unbounded(signs > 0)
        elif node.bound < incumbent.cutoff:
            incumbent.try_solution(answer.x)
        return self._close(node)

    def _solve_relaxed(self, node: _Node) -> Answer:
        relaxation, cutoff = self._root.relaxation, self._incumbent.cost
        relaxation.set_signs(node.signs)
        if node.basis is not self._live_basis:
            relaxation.live.start_from(node.basis)
        self._live_basis = None
        answer = solve_lp(relaxation.live, self._attempt, cutoff, checks_point=self._checks_points)
        if node.split is not None and answer.status != "unsettled":
            gain = min(answer.bound, cutoff) - node.bound
            self._rule.learn(node.split, node.signs[node.split] > 0, node.weight, gain)
        node.bound = max(node.bound, answer.bound)
        return answer

    def _solve_again_exactly(self, node: _Node) -> Answer:
        """The node's point has only guided the branching so far. Now it may be a solution."""
        answer = solve_lp(self._root.relaxation.live, self._attempt, self._incumbent.cost)
        node.bound = max(node.bound, answer.bound)
        return answer

    def _solve_with_integers(self, node: _Node) -> Answer:
        lp = replace(self._root.relaxation.live.lp, integer=self._form.lp.integer)
        answer = solve_mip(lp, self._attempt)
        node.bound = max(node.bound, answer.bound)
        if answer.x is not None:
            self._incumbent.try_solution(answer.x)
            self._root.descent.improve(answer.x)
        return answer

    def _choose(self, node: _Node, answer: Answer) -> Choice | None:
        """The split to branch on, if the node needs one."""
        box = self._root.box
        free = box.open & (node.signs == 0)
        if node.bound >= self._incumbent.cutoff or not free.any():
            return None
        if answer.status == "unsettled":
            self._patience -= 1
            return self._rule.along(None, free, box) if self._patience > 0 else None
        if answer.x is None:
            return self._rule.along(answer.ray, free, box)
        return self._rule.at(answer.x, answer.duals, free)

    def _needs_integers(self, node: _Node, answer: Answer) -> bool:
        integer = self._form.lp.integer
        if node.bound >= self._incumbent.cutoff or not integer.any():
            return False
        if answer.x is None:
            return answer.status == "unbounded"
        return bool(np.any(answer.x[integer] != np.round(answer.x[integer])))

    def _children(
        self, node: _Node, place: int | None, split: int, weight: float, positive: bool
    ) -> list[_Node]:
        self._live_basis = basis = self._root.relaxation.live.basis()
        children = []
        for sign in (-1, 1) if positive else (1, -1):
            signs = node.signs.copy()
            signs[split] = sign
            children.append(_Node(node.bound, signs, basis, split, weight, place))
        return children

    def _close(self, node: _Node) -> list[_Node]:
        """A closed node's bound stays in the tree's bound, so a failure is never a cut."""
        self._closed = min(self._closed, node.bound)
        return []

    def _keep(self, node: _Node, answer: Answer, choice: Choice | None) -> int | None:
        if not self._record.has_room:
            return None
        label = "root"
        if node.split is not None:
            label = self._label(node.split, int(node.signs[node.split]))
        status = answer.status
        if status == "optimal" and choice is not None:
            status = "branched"
        elif status == "optimal" and node.bound > self._incumbent.cost + self._incumbent.slack:
            status = "pruned"
        return self._record.add(node.parent, label, status, answer.bound)

    def _label(self, split: int, sign: int) -> str:
        if (split, sign) not in self._labels:
            program, term = self._form.program, self._form.term[self._form.concave[split]]
            name = program.names.parameters[program.terms.parameter[term]]
            relation = "≥" if sign * program.splits.scale[term] > 0 else "≤"
            self._labels[split, sign] = f"g of {name} {relation} 0"
        return self._labels[split, sign]
