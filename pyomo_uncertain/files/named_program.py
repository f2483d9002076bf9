"""A crisp program with its names, as the writers of model files take it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.linear_program import LinearProgram


@dataclass(frozen=True)
class Named:
    """A crisp program with legal names. `signs` and `sense` turn it back to face the user's way."""

    lp: LinearProgram
    columns: list[str]
    rows: list[str]
    objective: str
    signs: Floats
    sense: float

    def sides(self) -> Iterator[tuple[int, float, float, float]]:
        """(row, sign, lower, upper) for each row that has a side."""
        for row, sign in enumerate(self.signs.tolist()):
            ends = sign * self.lp.row_lower[row], sign * self.lp.row_upper[row]
            if not np.isinf(ends).all():
                yield row, sign, *(ends if sign > 0 else ends[::-1])


def digits(value: float) -> str:
    """A number with all its digits, and no more."""
    return repr(float(value) + 0.0).removesuffix(".0")
