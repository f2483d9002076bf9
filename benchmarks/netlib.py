"""A Netlib LP as plain data, read by HiGHS, and as the Pyomo model that a user would write."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csc_array, csr_array

from pyomo_uncertain import Linear, UncertainConstraint, UncertainParam

SPREAD = 0.001


@dataclass(frozen=True)
class Netlib:
    """Minimise cost @ x + offset, with equal @ x = equal_side and less @ x <= less_side.

    `inexact` holds the uncertain entries of `less`. The lists hold the same rows for Pyomo, as
    ([(column, coefficient)], side) and ([(column, coefficient)], [(column, k)], side), where k is
    a place in `nominal`.
    """

    cost: np.ndarray
    offset: float
    lower: np.ndarray
    upper: np.ndarray
    equal: csr_array
    equal_side: np.ndarray
    less: csr_array
    less_side: np.ndarray
    inexact: csr_array
    nominal: list[float]
    equalities: list[Any]
    inequalities: list[Any]


def load(folder: Path, name: str) -> Netlib:
    """Read NAME.mps.gz."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(folder / f"{name}.mps.gz"))
    lp = highs.getLp()
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    matrix = csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr()
    low, high = np.array(lp.row_lower_), np.array(lp.row_upper_)
    below, above = (np.flatnonzero((low != high) & np.isfinite(side)) for side in (high, low))
    signs = np.repeat([1.0, -1.0], [len(below), len(above)])
    less = csr_array(matrix[np.concatenate([below, above])] * signs[:, None])
    equal, less_side = matrix[np.flatnonzero(low == high)], np.append(high[below], -low[above])
    multiples = less.data[:, None] * np.arange(1, 101)
    inexact = less.copy()
    inexact.data *= np.abs(multiples - multiples.round()).min(axis=1) > 1e-9
    inexact.eliminate_zeros()
    places = csr_array((np.arange(inexact.nnz), inexact.indices, inexact.indptr), less.shape)
    return Netlib(
        *(np.array(lp.col_cost_), lp.offset_, np.array(lp.col_lower_), np.array(lp.col_upper_)),
        *(equal, high[low == high], less, less_side, inexact, inexact.data.tolist()),
        list(zip(_pairs(equal), high[low == high].tolist(), strict=True)),
        list(zip(_pairs(less - inexact), _pairs(places), less_side.tolist(), strict=True)),
    )


def certain_part(lp: Netlib) -> Any:
    """The variables, the objective and the equalities, which every Pyomo contender writes alike."""
    m, bounds = pyo.ConcreteModel(), list(zip(lp.lower.tolist(), lp.upper.tolist(), strict=True))
    m.x = x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    costs = enumerate(lp.cost.tolist())
    m.cost = pyo.Objective(expr=pyo.quicksum(c * x[j] for j, c in costs if c) + lp.offset)

    @m.Constraint(range(len(lp.equalities)))
    def equal(_: Any, i: int) -> Any:
        terms, side = lp.equalities[i]
        return pyo.quicksum(a * x[j] for j, a in terms) == side if terms else pyo.Constraint.Skip

    return m


def uncertain_model(lp: Netlib, alpha: float) -> Any:
    """Each inexact coefficient is an UncertainParam of its own."""
    m, a = certain_part(lp), lp.nominal
    m.xi = UncertainParam(
        range(len(a)),
        distribution=lambda _, k: Linear(a[k] - SPREAD * abs(a[k]), a[k] + SPREAD * abs(a[k])),
    )
    m.less = UncertainConstraint(range(len(lp.inequalities)), rule=row_rule(lp, m.xi), alpha=alpha)
    return m


def row_rule(lp: Netlib, coefficients: Any) -> Any:
    """The rule of the inequalities, with coefficients[k] for each inexact entry."""

    def rule(m: Any, i: int) -> Any:
        x, (exact, inexact, side) = m.x, lp.inequalities[i]
        if not exact and not inexact:
            return pyo.Constraint.Skip
        terms = [a * x[j] for j, a in exact] + [coefficients[k] * x[j] for j, k in inexact]
        return pyo.quicksum(terms) <= side

    return rule


def _pairs(matrix: csr_array) -> list[list[Any]]:
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [
        pairs[start:stop] for start, stop in zip(matrix.indptr, matrix.indptr[1:], strict=False)
    ]
