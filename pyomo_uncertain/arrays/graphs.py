"""Two questions about a graph whose nodes are linked in pairs, answered without SciPy.

`sparse.py` says why SciPy is avoided.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats, Ints
from pyomo_uncertain.arrays.sparse import add_up

_MOST_STEPS = 100


def connected_groups(one: Ints, other: Ints, count: int) -> tuple[int, Ints]:
    """The number of groups of linked nodes, and the group of each of the `count` nodes."""
    leader = np.arange(count)
    while len(one):
        np.minimum.at(leader, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(higher := leader[leader], leader):
            leader = higher
        one, other = leader[one], leader[other]
        are_apart = one != other
        one, other = one[are_apart], other[are_apart]
    leaders, group = np.unique(leader, return_inverse=True)
    return len(leaders), group


def balance(one: Ints, other: Ints, anchor: Floats, pull: Floats, tolerance: float) -> Floats:
    """Solve (Laplacian + diag(anchor)) x = pull by conjugate gradients, scaled by the diagonal."""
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
