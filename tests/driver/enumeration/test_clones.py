"""Each node is a clone, and only the path is held."""

import gc
import weakref

from pyomo.core.base.block import BlockData

from examples.paper import example_4_2
from pyomo_uncertain import solve


def test_enumerate_clones_each_node_and_holds_only_the_path(monkeypatch):
    clone, clones, alive = BlockData.clone, [], []

    def watched(block, *arguments):
        gc.collect(1 if len(clones) % 8 else 2)
        if len(clones) % 8 == 0:
            alive.append(sum(each() is not None for each in clones))
        clones.append(weakref.ref(made := clone(block, *arguments)))
        return made

    monkeypatch.setattr(BlockData, "clone", watched)
    result = solve(example_4_2(), method="enumerate")
    assert len(clones) == result.nodes == 21 and max(alive) <= 3
