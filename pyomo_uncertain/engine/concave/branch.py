"""Branch and bound on the signs of the concave splits, in one persistent LP.

The search takes the node with the best bound and dives from it. A node is a change of bounds, and a
jump restores the parent's basis. No split needs a bound: an unbounded node is branched on, until it
is bounded or all its signs are fixed. Integers are either branched on too, or left to HiGHS at the
nodes whose LP solution violates only integrality.
"""

import heapq
import math
from dataclasses import replace

import numpy as np

from pyomo_uncertain.engine.concave.branching_rule import BranchingRule, Choice
from pyomo_uncertain.engine.concave.budget import Budget
from pyomo_uncertain.engine.concave.node import Subproblem
from pyomo_uncertain.engine.concave.root import Root
from pyomo_uncertain.engine.proof.answer import INFEASIBLE, Answer
from pyomo_uncertain.engine.proof.lp import solve_lp
from pyomo_uncertain.engine.proof.mip import solve_mip
from pyomo_uncertain.engine.search.basis import Basis
from pyomo_uncertain.reductions.crisp import CrispForm

# These heuristics affect only speed. The root's bounds are tightened again after so many nodes for
# each split, and at each tenfold of that. Tightening and local search spend LPs to save nodes.
_NODES_BEFORE_TIGHTENING = 50
_NODES_BETWEEN_DESCENTS = 20
# A dive ends once its bound has risen through this share of the gap: a better plan is unlikely.
_DEEPEST_DIVE = 0.3
_QUEUE_BYTES = 32_000_000  # The memory budget of the queue. Past it, the search goes depth first.
# HiGHS takes over the integers after this many branchings on them, beyond two for each on a split,
# or at this depth for each integer, since branching on an unbounded one could go on for ever.
_SPARE_BRANCHINGS = 500
_DEPTH_FOR_EACH_INTEGER = 50


class BranchAndBound:
    """The tree below a root. If it `takes_integers`, it gives up when they prove too hard."""

    def __init__(self, root: Root, takes_integers: bool) -> None:
        self._root, self._takes_integers = root, takes_integers
        self._search = search = root.search
        self._form, self._attempt, self._incumbent = search.form, search.attempt, search.incumbent
        self._log, self._record = search.log, search.tree
        self._integers = integers = np.flatnonzero(root.lp.integer)
        self._rule = BranchingRule(self._form, integers if takes_integers else integers[:0])
        count = len(self._form.concave)
        signs = np.zeros(count, dtype=np.int8)
        self._queue: list[Subproblem] = []
        lower, upper = root.lp.lower[integers], root.lp.upper[integers]
        self._stack = [Subproblem(root.bound, signs, lower, upper)]
        # An estimate of Python's objects, the signs, the integers' bounds and the basis.
        node_bytes = 600 + 2 * count + 8 * len(integers) + sum(root.lp.matrix.shape)
        self._most_queued = _QUEUE_BYTES // node_bytes
        self._closed = math.inf
        self._live_basis: Basis | None = None
        # Points are checked only at the leaves, unless they may violate a huge side that HiGHS was
        # not given, or solving a leaf again would be a cold start.
        self._checks_points = root.lp.has_far_sides() or not self._attempt.warm
        # An unsettled node is branched on, since its children may settle, but not without end.
        self._patience = 2 * count + 10
        self._spare_branchings = _SPARE_BRANCHINGS
        self._most_depth = count + _DEPTH_FOR_EACH_INTEGER * len(integers)

    def search(self) -> None:
        """Search to the end, or until a limit is reached."""
        incumbent, root, limits = self._incumbent, self._root, self._attempt.limits
        next_tightening = limits.nodes + _NODES_BEFORE_TIGHTENING * len(self._form.concave)
        try:
            while (self._stack or self._queue) and incumbent.cost > -math.inf:
                best = incumbent.cost
                if not self._stack and limits.nodes >= next_tightening:
                    next_tightening *= 10
                    self._live_basis = None
                    root.tighten(Budget(limits))
                if not self._stack:
                    self._stack.append(heapq.heappop(self._queue))
                is_too_deep = self._stack[-1].depth > self._most_depth
                if self._takes_integers and (self._spare_branchings < 0 or is_too_deep):
                    return
                children = self._visit(self._stack[-1])  # It stays on the stack if this raises.
                self._stack.pop()
                self._enqueue(children)
                if incumbent.cost < best or self._log.is_due:
                    self._report("new best" if incumbent.cost < best else "")
        finally:
            self._report("tree")

    def _enqueue(self, children: list[Subproblem]) -> None:
        """Queue a node's children, but for the one that the dive goes on with."""
        if children and len(self._queue) < self._most_queued:
            heapq.heappush(self._queue, children.pop(0))
            least = self._queue[0].bound
            if children[0].bound - least > _DEEPEST_DIVE * (self._incumbent.cost - least):
                heapq.heappush(self._queue, children.pop())
        self._stack += children

    def _report(self, event: str) -> None:
        bounds = [node.bound for node in (*self._queue[:1], *self._stack)]
        self._search.raise_bound(min([self._closed, *bounds]))
        self._log.show_state(event, len(self._queue) + len(self._stack))

    def _visit(self, node: Subproblem) -> list[Subproblem]:
        """Solve a node. Return its children, the more promising last, or else close it."""
        incumbent = self._incumbent
        node.bound = max(node.bound, self._root.bound)
        if node.bound >= incumbent.cutoff:
            if node.choice is None:
                status = "infeasible" if incumbent.x is None else "optimal"
                self._record.add(None, "root", status, incumbent.cost)
            elif node.is_probed:
                status = "infeasible" if node.bound == math.inf else "pruned"
                self._record_node(node, status, node.bound)
            return self._close(node)
        if node.choice is None:
            self._attempt.limits.check()  # The root has been counted.
        else:
            self._attempt.limits.start_node()
        answer = self._solve_relaxed(node)
        choice = self._choose(node, answer)
        is_open_leaf = choice is None and node.bound < incumbent.cutoff
        if is_open_leaf and answer.x is not None and not self._checks_points:
            # The point has only guided the branching so far. As a candidate plan it needs a check.
            answer = solve_lp(self._root.relaxation.live, self._attempt, incumbent.cost)
            node.bound = max(node.bound, answer.bound)
            choice = self._choose(node, answer)
        if is_open_leaf and choice is None and self._takes_integers:
            self._search.offer(answer.x)
        if choice is None and self._needs_integers(node, answer):
            answer = self._solve_with_integers(node)
            choice = self._choose(node, answer)
        status = answer.status
        if status == "optimal" and choice is not None:
            status = "branched"
        elif status == "optimal" and node.bound > incumbent.cost + incumbent.slack:
            status = "pruned"
        index = self._record_node(node, status, answer.bound)
        if choice is not None:
            return self._branch(node, answer, choice, index)
        if answer.status == "unbounded":
            signs = np.where(node.signs == 0, self._root.split_bounds.high, node.signs)
            self._search.set_unbounded(signs > 0)
        elif node.bound < incumbent.cutoff:
            self._search.offer(answer.x)
        return self._close(node)

    def _solve_relaxed(self, node: Subproblem) -> Answer:
        relaxation, cutoff = self._root.relaxation, self._incumbent.cost
        if len(self._integers):
            lower = np.maximum(node.lower, self._root.lp.lower[self._integers])
            upper = np.minimum(node.upper, self._root.lp.upper[self._integers])
            if (lower > upper).any():
                node.bound = math.inf
                return INFEASIBLE
            relaxation.set_integers(lower, upper)
        relaxation.set_signs(node.signs)
        if node.basis is not self._live_basis:
            relaxation.live.start_from(node.basis)
        self._live_basis = None
        answer = solve_lp(relaxation.live, self._attempt, cutoff, checks_point=self._checks_points)
        if node.choice is not None and not node.is_probed and answer.status != "unsettled":
            self._rule.learn(node.choice, node.is_up, min(answer.bound, cutoff) - node.bound)
        node.bound = max(node.bound, answer.bound)
        return answer

    def _solve_with_integers(self, node: Subproblem) -> Answer:
        lp = replace(self._root.relaxation.live.lp, integer=self._form.lp.integer)
        answer = solve_mip(lp, self._attempt)
        node.bound = max(node.bound, answer.bound)
        if answer.x is not None:
            self._search.offer(answer.x)
            self._root.descent.improve(answer.x)
        return answer

    def _choose(self, node: Subproblem, answer: Answer) -> Choice | None:
        """What to branch on, if the node needs it."""
        if node.bound >= self._incumbent.cutoff:
            return None
        split_bounds = self._root.split_bounds
        free = split_bounds.open & (node.signs == 0)
        if answer.status != "unsettled" and answer.x is not None:
            return self._rule.at(answer.x, answer.duals, free)
        if not free.any():
            return None
        if answer.status == "unsettled":
            self._patience -= 1
            return self._rule.along(None, free, split_bounds) if self._patience > 0 else None
        return self._rule.along(answer.ray, free, split_bounds)

    def _needs_integers(self, node: Subproblem, answer: Answer) -> bool:
        integer = self._form.lp.integer
        if node.bound >= self._incumbent.cutoff or not integer.any():
            return False
        if answer.x is None:
            return answer.status == "unbounded"
        return bool(np.any(answer.x[integer] != np.round(answer.x[integer])))

    def _branch(
        self, node: Subproblem, answer: Answer, choice: Choice, index: int | None
    ) -> list[Subproblem]:
        self._live_basis = basis = self._root.relaxation.live.basis()
        children = self._probe(node, answer, basis) if self._takes_integers else None
        children = children or node.children(choice, basis)
        for child in children:
            child.parent = index
        assert children[0].choice is not None
        self._spare_branchings += 2 if children[0].choice.value is None else -1
        is_due = self._attempt.limits.nodes % _NODES_BETWEEN_DESCENTS == 0
        is_nearly_exact = choice.value is None and choice.weights[0] <= self._incumbent.slack
        if answer.x is not None and (is_due or is_nearly_exact):
            self._root.descent.improve(answer.x)
        return children

    def _probe(
        self, node: Subproblem, answer: Answer, basis: Basis | None
    ) -> list[Subproblem] | None:
        """Strong branching: solve both children of each untried choice, and then choose again."""
        if answer.x is None:
            return None
        free = self._root.split_bounds.open & (node.signs == 0)
        probed = {}
        for choice in self._rule.untried(answer.x, answer.duals, free):
            probed[choice.index, choice.value] = children = node.children(choice, basis)
            for child in children:
                self._solve_relaxed(child)
                child.is_probed = True
            if max(child.bound for child in children) >= self._incumbent.cutoff:
                return sorted(children, reverse=True)
        best = self._rule.at(answer.x, answer.duals, free) if probed else None
        if best is None:
            return None
        return probed.get((best.index, best.value)) or node.children(best, basis)

    def _close(self, node: Subproblem) -> list[Subproblem]:
        """Keep a closed node's bound in the global one, so that a failed LP never prunes a node."""
        self._closed = min(self._closed, node.bound)
        return []

    def _record_node(self, node: Subproblem, status: str, bound: float) -> int | None:
        if not self._record.has_room:
            return None
        label = "root" if node.choice is None else _label(self._form, node.choice, node.is_up)
        return self._record.add(node.parent, label, status, bound)


def _label(form: CrispForm, choice: Choice, is_up: bool) -> str:
    program = form.program
    if choice.value is not None:
        name = program.names.columns[np.flatnonzero(program.integer)[choice.index]]
        below = math.floor(choice.value)
        return f"{name} ≥ {below + 1}" if is_up else f"{name} ≤ {below}"
    term = form.term[form.concave[choice.index]]
    name = program.names.parameters[program.terms.parameter[term]]
    return f"g of {name} {'≥' if is_up == (program.splits.scale[term] > 0) else '≤'} 0"
