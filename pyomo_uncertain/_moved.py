"""Let a pickle from an earlier release find the classes that have moved since.

A pickle names the module of each class in it. For a module that is gone, this import hook makes a
module that hands out those classes from their new homes.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PREFIX = "pyomo_uncertain."
# For each module that is gone, the modules that have its classes now.
_NEW_HOMES = {
    "driver.leaves": "results.leaves",
    "driver.enumeration.leaves": "results.leaves",
    "driver.result": "results.result",
    "driver.values": "results.values",
    "driver.plugin": "plugins.legacy",
    "driver.contrib_plugin": "plugins.contrib",
    "driver.keeping": "plugins.cache",
    "driver.source": "driver.array_model",
    "engine.progress": "engine.search.tree_record",
    "engine.tree_record": "engine.search.tree_record",
    "program.affine": "arrays.affine",
    "program.big_m": "reductions.big_m",
    "program.solver_range": "reductions.solver_range",
    "program.sparse": "arrays.sparse",
    "program.units": "program.scaling",
    "modeling.nodes": "modeling.extremes modeling.measure_node",
    "modeling.guards": "transformations.guards",
    "modeling.crisp": "transformations.reformulation",
    "modeling.sign_branches": "transformations.reformulation",
}
# The old and the new name of each class that was also renamed.
_NEW_NAMES = {"Units": "ScaleFactors", "Keeper": "ModelCache"}


def find_moved_modules() -> None:
    """Install the hook. It comes last, so it is asked only for a module that does not exist."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _NEW_HOMES
        loader: Any = _Loader()
        return ModuleSpec(name, loader) if is_moved else None


class _Loader:
    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes the module in its usual way."""

    def exec_module(self, module: ModuleType) -> None:
        for path in _NEW_HOMES[module.__name__.removeprefix(_PREFIX)].split():
            home = vars(importlib.import_module(_PREFIX + path))
            members = {name: each for name, each in home.items() if not name.startswith("__")}
            renamed = {old: members[new] for old, new in _NEW_NAMES.items() if new in members}
            vars(module).update(members | renamed)
