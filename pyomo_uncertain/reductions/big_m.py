"""The compact mixed-integer model: one binary for each concave split.

With low <= h <= high, the rows plus <= high·z and minus <= -low·(1 - z) force plus·minus = 0.
The bounds must be proved by the caller.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.arrays.linear_program import FAR, LARGE, LinearProgram
from pyomo_uncertain.arrays.sparse import Matrix
from pyomo_uncertain.program.layout import Auxiliary, Layout
from pyomo_uncertain.reductions.crisp import CrispForm

# At this big-M, a usual integrality tolerance of 1e-6 to 1e-5 lets a row be missed by 0.1 to 1.
SAFE_BIG_M = 1e5


class NoBigMError(ModelError):
    """A concave split has no bounds that can be proved."""


@dataclass(frozen=True, eq=False)
class SplitBounds:
    """low <= h <= high for each concave split, widened so that low <= 0 <= high."""

    low: Floats
    high: Floats

    @property
    def open(self) -> Bools:
        """The splits whose sign is not decided."""
        return (self.low < 0) & (self.high > 0)

    @property
    def unbounded(self) -> Bools:
        """The open splits that lack a bound that HiGHS can take as a coefficient."""
        return self.open & (np.maximum(-self.low, self.high) >= LARGE)

    @property
    def far(self) -> Bools:
        """The open splits that lack a bound, or whose bound is too far away to be of use."""
        return self.open & (np.maximum(-self.low, self.high) >= FAR)

    @property
    def big_m(self) -> float:
        """The greatest bound of an open split."""
        return float(np.maximum(self.high, -self.low)[self.open].max(initial=0))

    def __and__(self, other: "SplitBounds") -> "SplitBounds":
        return SplitBounds(np.maximum(self.low, other.low), np.minimum(self.high, other.high))


def split_bounds_of(form: CrispForm, lp: LinearProgram) -> SplitBounds:
    """Each concave split's range, by interval arithmetic on the variable bounds of `lp`."""
    low, high = form.h.extremes(lp.lower, lp.upper)
    return SplitBounds(np.minimum(low[form.concave], 0.0), np.maximum(high[form.concave], 0.0))


def require_bounds(form: CrispForm, split_bounds: SplitBounds, remedy: str) -> None:
    """Refuse bounds that would need a guessed big-M."""
    if split_bounds.unbounded.any():
        program, term = form.program, form.term[form.concave[split_bounds.unbounded.argmax()]]
        raise NoBigMError(
            f"{program.names.rows[program.terms.row[term]]} is concave in the term with "
            f"{program.names.parameters[program.terms.parameter[term]]}, and no bound on that "
            f"term's variables can be proved. A big-M is never guessed. {remedy}"
        )


def compact_layout(form: CrispForm, split_bounds: SplitBounds) -> Layout:
    """The layout of the compact model. Only the open splits get a binary and its two rows."""
    switched = form.concave[split_bounds.open]
    layout = form.layout.with_columns(Auxiliary.SWITCH, switched)
    return layout.with_rows(Auxiliary.CAP_PLUS, switched).with_rows(Auxiliary.CAP_MINUS, switched)


def compact_point(form: CrispForm, split_bounds: SplitBounds, x: Floats) -> Floats:
    """The point of the compact model that has these variables. A NaN in x carries over."""
    h = form.h(x)[form.concave][split_bounds.open]
    return np.append(form.with_sign_parts(x), np.heaviside(h, 1.0))


def compact_milp(form: CrispForm, lp: LinearProgram, split_bounds: SplitBounds) -> LinearProgram:
    """Add the binaries and big-M rows to `lp`, which is `form.lp` with any cuts or new bounds."""
    layout, chosen = compact_layout(form, split_bounds), split_bounds.open
    switches = layout.indices(Auxiliary.SWITCH)
    low, high = split_bounds.low[chosen], split_bounds.high[chosen]
    upper, count = lp.upper.copy(), len(switches)
    upper[form.plus], upper[form.minus] = split_bounds.high, -split_bounds.low
    milp = replace(lp, upper=upper).with_columns(np.ones(count), integer=True)
    caps = ((form.plus[chosen], -high, np.zeros(count)), (form.minus[chosen], -low, -low))
    for parts, slopes, sides in caps:
        indices = np.tile(np.arange(count), 2), np.concatenate([parts, switches])
        rows = Matrix.of_entries(*indices, np.append(np.ones(count), slopes), (count, layout.width))
        milp = milp.with_rows(rows, np.full(count, -np.inf), sides)
    return milp
