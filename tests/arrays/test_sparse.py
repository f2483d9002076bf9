"""Our own sparse matrix and graph routines, against SciPy's."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pyomo_uncertain.arrays import graphs
from pyomo_uncertain.arrays.sparse import Matrix


def dense(matrix):
    return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape).toarray()


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (7, 5), (5, 30)])
def test_a_matrix_acts_as_its_table(shape):
    rng = np.random.default_rng(0)
    table = rng.integers(-3, 4, shape) * (rng.random(shape) < 0.4) * 1.0
    matrix, x, y = Matrix.of_dense(table), rng.random(shape[1]), rng.random(shape[0])
    rows = rng.permutation(shape[0] * 2) // 2
    assert matrix @ x == pytest.approx(table @ x)
    assert matrix.combine_rows(y) == pytest.approx(y @ table)
    pairs = [
        (matrix.transposed(), table.T),
        (matrix.take(rows), table[rows]),
        (matrix.take([]), table[:0]),
        (matrix.first(shape[0] // 2), table[: shape[0] // 2]),
        (abs(matrix), abs(table)),
        (Matrix.stacked([matrix, Matrix.zeros(2, shape[1])]), np.pad(table, [(0, 2), (0, 0)])),
        (matrix.widened(2), np.pad(table, [(0, 0), (0, 2)])),
    ]
    for ours, right in pairs:
        assert np.array_equal(dense(ours), right)
    positive = matrix.with_data(np.maximum(matrix.data, 0)).without_zeros()
    assert np.array_equal(dense(positive), np.maximum(table, 0))
    assert positive.nnz == np.count_nonzero(table > 0)


@pytest.mark.parametrize("links", [0, 50, 150, 600])
def test_groups_are_the_connected_components(links):
    one, other = np.random.default_rng(links).integers(0, 200, (2, links))
    graph = csr_array((np.ones(links), (one, other)), shape=(200, 200))
    count, group = graphs.connected_components(one, other, 200)
    right_count, right = connected_components(graph, directed=False)
    assert count == right_count
    assert np.array_equal(group[:, None] == group, right[:, None] == right)


def test_a_balance_solves_its_equations():
    rng = np.random.default_rng(1)
    one, other = rng.integers(0, 10, 60), rng.integers(10, 20, 60)
    anchor, pull = rng.random(20), rng.normal(size=20)
    steps = np.eye(20)[one] - np.eye(20)[other]
    right = np.linalg.solve(steps.T @ steps + np.diag(anchor), pull)
    assert graphs.solve_laplacian(one, other, anchor, pull, 1e-10) == pytest.approx(right)


@pytest.mark.parametrize("columns", [1, 3, 2000])
def test_a_product_with_a_table_is_the_same_at_any_size(columns):
    rng = np.random.default_rng(columns)
    left = rng.random((6, 4)) * (rng.random((6, 4)) < 0.5) * [[0], [1], [1], [0], [1], [0]]
    right = rng.random((4, columns))
    assert Matrix.of_dense(left).times_table(right) == pytest.approx(left @ right)
    assert not Matrix.zeros(6, 4).times_table(right).any()
