"""Choose the pivots for Gaussian elimination on a sparse system, which may be singular.

The shortest row goes first, so a triangular system gets no fill. SciPy's `splu` would serve a
regular system, but does not tell which rows and columns of another one are left over.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

# A pivot is at least this share of its row's largest entry, as is usual in a sparse LU.
_THRESHOLD = 0.1
# A difference below this share of its operands is taken for 0. Rounding adds up along a cycle.
_CANCELLED = 1e-11


def pivots_of(given: Sequence[Mapping[int, float]]) -> list[tuple[int, int]]:
    """The pivots (row, column) in their order. Each row maps its columns to its entries."""
    rows = [{column: entry for column, entry in row.items() if entry} for row in given]
    holders: dict[int, set[int]] = defaultdict(set)
    for index, row in enumerate(rows):
        for column in row:
            holders[column].add(index)
    queue, found = sorted((len(row), index) for index, row in enumerate(rows)), []
    while queue:
        length, index = heapq.heappop(queue)
        row = rows[index]
        if not row or length != len(row):
            continue
        least = _THRESHOLD * max(map(abs, row.values()))
        large = (column for column, entry in row.items() if abs(entry) >= least)
        pivot = min(large, key=lambda column: (len(holders[column]), -abs(row[column])))
        found.append((index, pivot))
        rows[index] = {}
        for column in row:
            holders[column].discard(index)
        entry = row.pop(pivot)
        for other in holders.pop(pivot):
            target = rows[other]
            factor = target.pop(pivot) / entry
            for column, own in row.items():
                target[column] = target.get(column, 0.0) - factor * own
                holders[column].add(other)
                if abs(target[column]) <= _CANCELLED * abs(factor * own):
                    del target[column]
                    holders[column].discard(other)
            heapq.heappush(queue, (len(target), other))
    return found
