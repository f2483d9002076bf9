"""The picture of a branch tree."""

from collections.abc import Sequence
from typing import Any

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.engine.search.tree_record import TreeNode
from pyomo_uncertain.plots.canvas import AMBER, BLUE, GREEN, GREY, RED, Destination, canvas
from pyomo_uncertain.results.result import Result

_COLOURS = {"optimal": BLUE, "branched": BLUE, "infeasible": RED, "unbounded": AMBER}


def plot_tree(result: Result, *, path: Destination = None, ax: Any = None) -> Any:
    """Draw a solve's nodes with their status and value, save if given a path, return the Axes.

    The tree grows to the right, and the best leaf is green. A solve keeps its first 255 nodes.
    """
    nodes = result._tree
    if not nodes:
        raise ModelError(
            f"This result of the method '{result.method}' has no tree. "
            "Solve with method='enumerate' or method='branch'."
        )
    depths, heights, leaves = _layout(nodes)
    inches = max(1.9 * (max(depths) + 1) + 0.8, 4.5), 0.46 * len(leaves) + 0.9
    with canvas(path, ax, inches) as ax:
        for index, node in enumerate(nodes):
            x, y = depths[index], heights[index]
            if node.parent is not None:
                start = heights[node.parent]
                ax.plot([x - 1, x - 0.5, x - 0.5, x], [start, start, y, y], color=GREY, lw=0.8)
            is_optimal_leaf = index in leaves and node.status == "optimal"
            is_best = is_optimal_leaf and _is_near(node.value, result.objective)
            colour = GREEN if is_best else _COLOURS.get(node.status, GREY)
            value = "" if node.value is None else f" {node.value:.6g}"
            width = 2 if is_best else 1
            box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": colour, "lw": width}
            text = f"{node.label}\n{node.status}{value}"
            ax.text(x, y, text, ha="center", va="center", size=8, color=colour, bbox=box)
        part = f"first {len(nodes)} of " if len(nodes) < result.nodes else ""
        ax.set_title(f"{result.method}: {result.status}, {part}{result.nodes} nodes", size=10)
        ax.set(xlim=(-0.5, max(depths) + 0.5), ylim=(len(leaves) - 0.4, -0.6))
        ax.set_axis_off()
    return ax


def _layout(nodes: Sequence[TreeNode]) -> tuple[list[int], list[float], list[int]]:
    """Each node's depth and height, and the leaves from top to bottom. Parents come first."""
    paths: list[tuple[int, ...]] = []
    children: list[list[int]] = [[] for _ in nodes]
    for index, node in enumerate(nodes):
        paths.append((index,) if node.parent is None else (*paths[node.parent], index))
        if node.parent is not None:
            children[node.parent].append(index)
    leaves = sorted((index for index, own in enumerate(children) if not own), key=paths.__getitem__)
    heights = [0.0] * len(nodes)
    for index, own in reversed(list(enumerate(children))):
        heights[index] = (heights[own[0]] + heights[own[-1]]) / 2 if own else leaves.index(index)
    return [len(path) - 1 for path in paths], heights, leaves


def _is_near(value: float | None, best: float | None) -> bool:
    """Whether two objectives agree to the default gap of a solve."""
    return value is not None and best is not None and abs(value - best) <= 1e-6 * (1 + abs(best))
