"""Register the solver, the components and the transformations as soon as Pyomo is in use.

Importing Pyomo takes most of a second, which `--help`, a file model and a worker process never
need. So the package waits for `pyomo.environ`, whichever of the two is imported first.
"""

import importlib
import importlib.util
import sys
from typing import Any

from pyomo_uncertain._gc_pause import collector_paused


def register() -> None:
    """Import the plug-ins, which registers them."""
    with collector_paused():
        importlib.import_module("pyomo_uncertain.plugins.legacy")


def register_with_pyomo() -> None:
    """Register now if Pyomo is loaded, and otherwise right after `pyomo.environ` is."""
    if "pyomo.core" in sys.modules:
        register()
    elif not any(isinstance(finder, _Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Watcher())


class _Watcher:
    """An import hook for `pyomo.environ`. It stays installed, since a spec may never be loaded."""

    _is_asking = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name != "pyomo.environ" or self._is_asking:
            return None
        self._is_asking = True  # The search below calls this finder again.
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._is_asking = False
        execute = spec.loader.exec_module

        def execute_and_register(module: Any) -> None:
            execute(module)
            register()

        spec.loader.exec_module = execute_and_register
        return spec
