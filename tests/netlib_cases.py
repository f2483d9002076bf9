"""Netlib LPs at spread 0.001: the count of uncertain coefficients, and the optima by alpha.

They come from HiGHS on crisp models derived apart from the package.
An optimum of None means infeasible.
"""

import pytest

_TABLE = {
    "afiro": (18, -464.753143, -464.701878, -464.78732),
    "adlittle": (69, 225494.963, 225786.87, 225300.51),
    "israel": (571, -896644.822, -896240.664, -896914.676),
    "agg": (1571, -35991767.3, None, -36061868.1),
    "e226": (561, -11.6389291, -11.5929153, -11.6695657),
    "capri": (245, 2690.01291, 2700.06992, 2688.03016),
    "cycle": (6995, -5.22639302, -5.22639302, -5.22639302),
    "pilot4": (2277, -2581.13926, -2572.76957),
    "perold": (1256, -9380.75528, -9337.84997),
    "25fv47": (835, 5501.84589, 5503.58532, 5500.68481),
    "80bau3b": (5601, 987224.192, 989247.569, 985860.473),
    "pilot": (30870, -557.489729, -553.596173, -559.585232),
}
COUNTS = {name: row[0] for name, row in _TABLE.items()}
CASES = [
    (name, alpha, optimum)
    for name, row in _TABLE.items()
    for alpha, optimum in zip((0.5, 0.95, 0.2), row[1:], strict=False)
]


def assert_outcome(status, objective, optimum):
    assert status == ("infeasible" if optimum is None else "optimal")
    assert objective == (optimum and pytest.approx(optimum, rel=2e-8))
