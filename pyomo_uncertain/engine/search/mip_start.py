"""A MIP start: the user's values for some variables, from which a search takes its first plan.

It is an array with NaN for each variable that has no value. Only a plan that passes the check is
ever kept, so a bad start costs time and nothing else.
"""

import numpy as np

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain.program.check import TOLERANCE
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.reductions.crisp import CrispForm


def usable_start(program: Metadata, values: Floats) -> Floats | None:
    """The values that lie within their bounds and are integer where they must be, if any do."""
    nearest = np.where(program.integer, np.round(values), values).clip(program.lower, program.upper)
    is_usable = np.isclose(nearest, values, rtol=TOLERANCE, atol=TOLERANCE) & np.isfinite(values)
    return np.where(is_usable, nearest, np.nan) if is_usable.any() else None


def scaled_start(form: CrispForm, start: Floats | None) -> Floats | None:
    """A start, scaled like the form. The auxiliary variables of a lowered program get NaN."""
    if start is None:
        return None
    scales = form.program.scales.columns
    return np.append(start, np.full(len(scales) - len(start), np.nan)) / scales
