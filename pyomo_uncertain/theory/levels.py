"""The check that a user's alpha is a belief in (0, 1]."""

from typing import Any

from pyomo_uncertain._errors import ArgumentError


def checked_alpha(alpha: Any) -> float:
    """Return alpha as a float in (0, 1], or say what is wrong with it."""
    try:
        if isinstance(alpha, str | bytes | bool):
            raise TypeError
        level = float(alpha)
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError(
            f"alpha is {alpha!r}, which is not a number. Give a belief in (0, 1], such as 0.9."
        ) from None
    if 0 < level <= 1:
        return level
    hint = f": did you mean {level / 100:.12g}?" if 1 < level <= 100 else ". Give one such as 0.9."
    raise ArgumentError(f"alpha is {level:.12g}, but a belief lies in (0, 1]{hint}")
