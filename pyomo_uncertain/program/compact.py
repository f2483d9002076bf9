"""The compact mixed-integer model: one binary for each concave split.

With low <= h <= high, the rows plus <= high·z and minus <= -low·(1 - z) leave one half at zero.
The bounds must be proved by the caller. The binaries come last among the columns, and their rows
last among the rows: first every row on plus, then every row on minus.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_uncertain._arrays import Bools, Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.program.crisp import CrispForm
from pyomo_uncertain.program.linear import FAR, LARGE, LinearProgram

# Past this, a big-M times a solver's integrality tolerance is no longer small.
SAFE_BIG_M = 1e5


@dataclass(frozen=True, eq=False)
class Box:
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

    def __and__(self, other: "Box") -> "Box":
        return Box(np.maximum(self.low, other.low), np.minimum(self.high, other.high))


def box_of(form: CrispForm, lp: LinearProgram) -> Box:
    """What the bounds on x in a version of the crisp form say about each concave split."""
    low, high = form.h.extremes(lp.lower, lp.upper)
    return Box(np.minimum(low[form.concave], 0.0), np.maximum(high[form.concave], 0.0))


def require_bounds(form: CrispForm, box: Box, remedy: str) -> None:
    """Refuse a box that would need a guessed big-M."""
    for split in form.concave[box.unbounded][:1]:
        program, term = form.program, form.term[split]
        raise ModelError(
            f"{program.names.rows[program.terms.row[term]]} is concave in the term with "
            f"{program.names.parameters[program.terms.parameter[term]]}, and no bound on that "
            f"term's variables can be proved. A big-M is never guessed. {remedy}"
        )


def compact_milp(form: CrispForm, lp: LinearProgram, box: Box) -> LinearProgram:
    """A version of the crisp form, made exact within the box. Only open splits get a binary."""
    chosen = box.open
    count, width = int(chosen.sum()), len(lp.cost)
    upper = lp.upper.copy()
    upper[form.plus], upper[form.minus] = box.high, -box.low
    zeros, ones, each = np.zeros(count), np.ones(count), np.arange(count)
    wider = replace(lp, upper=upper).with_columns(ones, integer=True)
    low, high = box.low[chosen], box.high[chosen]
    values = np.concatenate([ones, -high, ones, -low])
    rows = np.concatenate([each, each, count + each, count + each])
    columns = np.concatenate([form.plus[chosen], width + each, form.minus[chosen], width + each])
    switches = csr_array((values, (rows, columns)), shape=(2 * count, width + count))
    return wider.with_rows(switches, np.full(2 * count, -np.inf), np.concatenate([zeros, -low]))
