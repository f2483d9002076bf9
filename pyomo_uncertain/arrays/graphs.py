"""Connected components and Laplacian systems of a graph with the edges (one[k], other[k]).

`sparse.py` says why SciPy is avoided.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.sparse import add_up

# This bounds the time. The solution only suggests scale factors, so it may be inexact.
_MOST_STEPS = 100


def connected_components(one: Ints, other: Ints, count: int) -> tuple[int, Ints]:
    """The number of connected components, and the component of each of the `count` nodes."""
    root = np.arange(count)
    while len(one):
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(higher := root[root], root):
            root = higher
        one, other = root[one], root[other]
        are_apart = one != other
        one, other = one[are_apart], other[are_apart]
    roots, group = np.unique(root, return_inverse=True)
    return len(roots), group


def solve_laplacian(
    one: Ints, other: Ints, anchor: Floats, pull: Floats, tolerance: float
) -> Floats:
    """Solve (Laplacian + diag(anchor)) x = pull by Jacobi-preconditioned conjugate gradients."""
    count = len(pull)
    degree = np.bincount(one, minlength=count) + np.bincount(other, minlength=count) + anchor
    scale = 1 / np.sqrt(np.where(degree > 0, degree, 1.0))
    x, residual = np.zeros(count), scale * pull
    direction, error = residual.copy(), float(residual @ residual)
    for _ in range(_MOST_STEPS):
        if error < tolerance**2:
            break
        scaled = scale * direction
        neighbours = add_up(one, scaled[other], count) + add_up(other, scaled[one], count)
        image = direction - scale * neighbours
        step = error / float(direction @ image)
        x += step * direction
        residual -= step * image
        earlier, error = error, float(residual @ residual)
        direction = residual + error / earlier * direction
    return np.asarray(scale * x)
