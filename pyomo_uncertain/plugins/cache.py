"""The cache that lets one solver object solve the same model again faster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from pyomo_uncertain.driver.cache import SolveCache
from pyomo_uncertain.reading.contents import require_instance


class ModelCache:
    """Holds the SolveCache of the last model, for as long as both that model and this object live.

    The cache refers to the model's components, and through their rules perhaps to the model. So it
    is stored on the model, under a weak key that only this object holds.
    """

    def __init__(self) -> None:
        self._key = _Key()

    @contextmanager
    def lending(self, model: Any) -> Iterator[SolveCache]:
        """Lend the cache to one solve. No other thread gets it meanwhile, and an error drops it."""
        require_instance(model)
        private = model.private_data("pyomo_uncertain")
        if private.get("kept") is None:
            private["kept"] = _Caches()
        cache = private["kept"].by_key.pop(self._key, None) or SolveCache()
        self._key = _Key()
        yield cache
        private["kept"].by_key[self._key] = cache

    def __reduce__(self) -> Any:
        return ModelCache, ()


class _Key:
    pass


class _Caches:
    """A model's caches, one for each solver object. A clone or a pickle has None in its place."""

    def __init__(self) -> None:
        self.by_key: WeakKeyDictionary[_Key, SolveCache] = WeakKeyDictionary()

    def __reduce__(self) -> Any:
        return type(None), ()
