"""What the components share while they are being constructed."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo_uncertain._errors import ArgumentError, ModelError

# The base of a class that is mixed into Pyomo's, and uses attributes that come from there.
Mixin: Any = object


@contextmanager
def constructing(component: Any) -> Iterator[None]:
    """Construct with the garbage collector paused. A refused component leaves its block again.

    Pyomo's own PauseGC fails when two threads use it at once.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except ModelError:
        if component.parent_block() is not None:
            component.parent_block().del_component(component)
        raise
    finally:
        if was_enabled:
            gc.enable()


def named(component: Any, error: ArgumentError) -> ModelError:
    """A bad value's error, with the name of the component that was given it."""
    return ModelError(f"{component.name}: {error}")
