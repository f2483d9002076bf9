"""Other ways to solve a Netlib LP at a level above 0.5. Each builds, solves and loads the answer.

There, a row is robust over the box of its quantiles: a·x + radius·Σ|a||x| <= side.
"""

import logging
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from scipy.sparse import block_array, eye_array

from benchmarks.netlib import SPREAD, Netlib, certain_part, row_rule


def radius(alpha: float) -> float:
    """How far a coefficient's quantile is from its middle, as a share of its size."""
    return SPREAD * (2 * alpha - 1)


def by_hand(lp: Netlib, alpha: float) -> float:
    """The crisp model typed into Pyomo, with |x| as a variable only where x may be negative."""
    m, share, lower = certain_part(lp), radius(alpha), lp.lower.tolist()
    x, a = m.x, lp.nominal
    free = _free_columns(lp).tolist()
    m.size = size = pyo.Var(free, within=pyo.NonNegativeReals)
    m.above = pyo.Constraint(free, rule=lambda _, j: size[j] >= x[j])
    m.below = pyo.Constraint(free, rule=lambda _, j: size[j] >= -x[j])

    @m.Constraint(range(len(lp.inequalities)))
    def less(_: Any, i: int) -> Any:
        exact, inexact, side = lp.inequalities[i]
        if not exact and not inexact:
            return pyo.Constraint.Skip
        terms = [c * x[j] for j, c in exact]
        for j, k in inexact:
            if lower[j] >= 0:
                terms.append((a[k] + share * abs(a[k])) * x[j])
            else:
                terms += a[k] * x[j], share * abs(a[k]) * size[j]
        return pyo.quicksum(terms) <= side

    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    return float(pyo.value(m.cost))


def crisp_arrays(lp: Netlib, alpha: float) -> tuple[Any, ...]:
    """The arguments of HiGHS's passModel for the crisp model. Making them is not timed."""
    free, width = _free_columns(lp), len(lp.cost)
    extra, pick = abs(lp.inexact) * radius(alpha), eye_array(width, format="csr")[free]
    ones, zeros = eye_array(len(free)), np.zeros(len(free))
    blocks = [[lp.equal, None], [lp.less + extra * (lp.lower >= 0), extra[:, free]]]
    matrix = block_array([*blocks, [pick, -ones], [-pick, -ones]], format="csr")
    matrix.eliminate_zeros()
    upper = np.concatenate([lp.equal_side, lp.less_side, zeros, zeros])
    lower = np.append(lp.equal_side, np.full(len(upper) - len(lp.equal_side), -np.inf))
    return (
        *(*matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, lp.offset),
        *(np.append(lp.cost, zeros), np.append(lp.lower, zeros)),
        *(np.append(lp.upper, zeros + np.inf), lower, upper),
        *(matrix.indptr, matrix.indices, matrix.data, np.zeros(matrix.shape[1], np.int32)),
    )


def floor(model: tuple[Any, ...] | str) -> float:
    """HiGHS alone, on ready arrays or on a file."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(model) if isinstance(model, str) else highs.passModel(*model)
    highs.run()
    np.array(highs.getSolution().col_value)
    return float(highs.getObjectiveValue())


def with_cvxpy(lp: Netlib, alpha: float) -> float:
    """CVXPY with absolute values, written by hand, only where x may be negative."""
    import cvxpy

    x, free = cvxpy.Variable(len(lp.cost), bounds=[lp.lower, lp.upper]), _free_columns(lp)
    extra = abs(lp.inexact) * radius(alpha)
    left = (lp.less + extra * (lp.lower >= 0)) @ x
    if len(free):
        left += extra[:, free] @ cvxpy.abs(x[free])
    rows = [left <= lp.less_side] + ([lp.equal @ x == lp.equal_side] if lp.equalities else [])
    return float(cvxpy.Problem(cvxpy.Minimize(lp.cost @ x + lp.offset), rows).solve(cvxpy.HIGHS))


def with_rsome(lp: Netlib, alpha: float) -> float:
    """RSOME with a box set for each row, and its default solver, which is SciPy's HiGHS."""
    from rsome import ro

    model = ro.Model()
    x = model.dvar(len(lp.cost))
    z = model.rvar(int(np.diff(lp.inexact.indptr).max()))
    model.min(lp.cost @ x + lp.offset)
    bounded_below, bounded_above = (np.flatnonzero(np.isfinite(b)) for b in (lp.lower, lp.upper))
    model.st(x[bounded_below] >= lp.lower[bounded_below])
    if len(bounded_above):
        model.st(x[bounded_above] <= lp.upper[bounded_above])
    if lp.equalities:
        model.st(lp.equal @ x == lp.equal_side)
    counts = np.diff(lp.inexact.indptr)
    if len(certain := np.flatnonzero(counts == 0)):
        model.st(lp.less[certain] @ x <= lp.less_side[certain])
    for i in np.flatnonzero(counts):
        row, wobble, own = lp.less[[i]], lp.inexact[[i]], z[: counts[i]]
        deviation = (radius(alpha) * np.abs(wobble.data) * own) @ x[wobble.indices]
        robust = row.data @ x[row.indices] + deviation <= lp.less_side[i]
        model.st(robust.forall(own <= 1, own >= -1))
    model.solve(display=False)
    x.get()
    return float(model.get())


def with_pyros(lp: Netlib, alpha: float) -> float:
    """PyROS with a BoxSet, and HiGHS as both of its solvers."""
    from pyomo.contrib import pyros

    m, share = certain_part(lp), radius(alpha)
    # PyROS takes a parameter with a narrow range for certain, so each ranges over [-1, 1].
    m.z = pyo.Param(range(len(lp.nominal)), initialize=0.0, mutable=True)
    coefficients = [a + share * abs(a) * m.z[k] for k, a in enumerate(lp.nominal)]
    m.less = pyo.Constraint(range(len(lp.inequalities)), rule=row_rule(lp, coefficients))
    box = pyros.BoxSet([(-1, 1)] * len(m.z))
    highs, quiet = pyo.SolverFactory("highs"), logging.getLogger("benchmarks.pyros")
    quiet.setLevel(logging.ERROR)
    with capture_output(capture_fd=True):
        pyo.SolverFactory("pyros").solve(
            *(m, list(m.x.values()), [], list(m.z.values()), box, highs, highs),
            objective_focus=pyros.ObjectiveType.worst_case,
            solve_master_globally=True,
            bypass_local_separation=True,
            robust_feasibility_tolerance=1e-7,
            progress_logger=quiet,
        )
    return float(pyo.value(m.cost))


def _free_columns(lp: Netlib) -> np.ndarray:
    return np.intersect1d(lp.inexact.indices, np.flatnonzero(lp.lower < 0))
