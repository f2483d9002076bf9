"""The absolute values of a program's numbers, from which its scale factors are chosen."""

from dataclasses import dataclass

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats, Ints
from pyomo_uncertain.program.layout import Layout


@dataclass(frozen=True)
class Sizes:
    """Absolute values. A ξ counts as the greater magnitude of its 1st and 99th percentile.

    Entry k has the size `size[k]` at function `row[k]` and `column[k]`. `constant[k]` is a side or
    a constant of the constraint `constant_row[k]`. None of these is zero. `bounds[0]` belongs to
    the variables' lower bounds, and `bounds[1]` to the upper ones.
    """

    row: Ints
    column: Ints
    size: Floats
    constant_row: Ints
    constant: Floats
    bounds: Floats
    integer: Bools
    layout: Layout

    @property
    def magnitudes(self) -> Floats:
        """The constants and the bounds that are neither zero nor infinite."""
        bounds = self.bounds[(self.bounds > 0) & (self.bounds < np.inf)]
        return np.concatenate([self.constant, bounds])
