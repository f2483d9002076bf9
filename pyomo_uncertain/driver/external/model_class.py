"""What kind of crisp model a solver is given: its variables, and whether it is linear or convex."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pyomo_uncertain.driver.external.scaling import is_guard
from pyomo_uncertain.modeling.walks import leaves_of

# A negative eigenvalue within this share of the largest (some 4500 machine epsilons) is rounding.
_ROUNDING = 1e-12


def variables_in(model: Any) -> list[Any]:
    """The variables in the active rows and objective that are not fixed, each once."""
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    walked: set[int] = set()
    leaves = (x for part in parts if not is_guard(part) for x in leaves_of(part.expr, walked))
    return list({id(x): x for x in leaves if x.is_variable_type() and not x.fixed}.values())


def degree(expression: Any) -> float:
    """The degree in the variables that are not fixed. It is infinite for what is no polynomial."""
    found = pyo.polynomial_degree(expression)
    return math.inf if found is None else float(found)


def is_convex_quadratic(cost: Any) -> bool:
    """Whether a cost is quadratic, with a positive semidefinite Hessian.

    The Hessian is scaled to a unit diagonal, so that the variables' units do not matter, and each
    of its diagonal blocks is tested by itself.
    """
    from scipy.sparse import coo_array, csgraph

    terms = generate_standard_repn(cost, quadratic=True)
    if terms.nonlinear_expr is not None:
        return False
    indices: dict[int, int] = {}
    pairs = [
        [indices.setdefault(id(x), len(indices)) for x in pair] for pair in terms.quadratic_vars
    ]
    if not pairs:
        return True
    rows, columns = np.array(pairs).T
    triangle = coo_array(
        (np.array(terms.quadratic_coefs, float), (rows, columns)), (len(indices),) * 2
    )
    hessian = (triangle + triangle.T).tocsr()
    diagonal = hessian.diagonal()
    if np.any(diagonal < 0):
        return False
    labels = csgraph.connected_components(hessian, directed=False)[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        if not diagonal[members].all():  # A product of variables needs both their squares.
            return False
        scale = np.sqrt(diagonal[members])
        block = hessian[members][:, members].toarray() / np.outer(scale, scale)
        eigenvalues = np.linalg.eigvalsh(block)
        if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
            return False
    return True
