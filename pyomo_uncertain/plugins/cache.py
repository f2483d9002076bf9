"""What one solver object keeps from each solve for the next."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from pyomo_uncertain.driver.cache import SolveCache
from pyomo_uncertain.reading.contents import require_instance


class ModelCache:
    """Keeps that for the last model, for as long as both the model and the keeper live.

    What was read holds the model's components, and through their rules perhaps the model. So the
    model holds it, under a weak key that only the keeper has.
    """

    def __init__(self) -> None:
        self._key = _Key()

    @contextmanager
    def lending(self, model: Any) -> Iterator[SolveCache]:
        """What is kept, for one solve. No other thread gets it meanwhile, and an error drops it."""
        require_instance(model)
        private = model.private_data("pyomo_uncertain")
        if private.get("kept") is None:
            private["kept"] = _Shelf()
        cache = private["kept"].by_key.pop(self._key, None) or SolveCache()
        self._key = _Key()
        yield cache
        private["kept"].by_key[self._key] = cache

    def __reduce__(self) -> Any:
        return ModelCache, ()


class _Key:
    pass


class _Shelf:
    """In a clone or a pickle of the model, it is None."""

    def __init__(self) -> None:
        self.by_key: WeakKeyDictionary[_Key, SolveCache] = WeakKeyDictionary()

    def __reduce__(self) -> Any:
        return type(None), ()
