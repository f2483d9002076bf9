"""Check another solver's point against a nonlinear model's own rows and distributions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_uncertain._arrays import Floats
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.driver.external.row_sizes import SizesAtPoint
from pyomo_uncertain.driver.external.scaling import initial_scale
from pyomo_uncertain.modeling.parsing.at_point import translation_at_point
from pyomo_uncertain.program.check import (
    TOLERANCE,
    Checked,
    CheckedPlan,
    evaluate,
    projected,
    row_fault,
)
from pyomo_uncertain.program.metadata import Metadata
from pyomo_uncertain.reading.contents import active_parts
from pyomo_uncertain.reading.model import Chains, read_rows
from pyomo_uncertain.reading.nonlinear_model import PASSED_ON

# A smaller member of an SOS counts as zero. This equals the tolerance on integrality.
_ZERO = 10 * TOLERANCE


class PlanCheck:
    """Checks plans by the rows as the user wrote them, so create it before the transformation."""

    def __init__(self, model: Any, source: Metadata, variables: Sequence[Any]) -> None:
        self._source, self._variables = source, variables
        self._parts = active_parts(model, PASSED_ON)
        self.sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))

    def checked(self) -> Checked:
        """Check the model's point. A row may be missed by at most TOLERANCE times its size.

        Noise breaks a row whose summands should all be 0, so tiny values are also tried as 0.
        """
        point = np.array([x.value for x in self._variables], dtype=float)
        plan = projected(self._source, point)
        if isinstance(plan, str):
            return plan
        found, source = self._judged(plan), self._source
        is_noise = (np.abs(plan) <= TOLERANCE) & (source.lower <= 0) & (source.upper >= 0)
        if isinstance(found, str) and plan[is_noise].any():
            cleaned = self._judged(np.where(is_noise, 0.0, plan))
            if not isinstance(cleaned, str):
                return cleaned
            self._load(plan)
        return found

    def _load(self, plan: Floats) -> None:
        for variable, value in zip(self._variables, plan.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _judged(self, plan: Floats) -> Checked:
        self._load(plan)
        for sos in self.sets:
            if not _holds(sos):
                return f"the plan breaks {sos.name}"
        parts = self._parts
        is_off = {k for k, own in parts.conditions.items() if any(z.value < 0.5 for z in own)}
        rows = [row for index, row in enumerate(parts.rows) if index not in is_off]
        try:
            there = read_rows(
                rows, parts.objective, translation=translation_at_point, chains=Chains.AT_POINT
            )
            x = np.array([variable.value for variable in there.variables], dtype=float)
            at = evaluate(there.program.reduced, x)
        except ModelError as error:
            return f"at the plan, {str(error).rstrip('.')}"
        point, scales = SizesAtPoint(), np.zeros(len(rows))
        for index in np.flatnonzero(at.missed(0.0)).tolist():
            # Reading at a point merges the certain summands, so `at` sizes only the uncertain.
            row, uncertain = rows[index], at.row_sizes[index]
            size = np.fmax(point.of_row(row).size, uncertain)
            scales[index] = min(size, max(initial_scale(row), 1.0) + uncertain)
        return row_fault(there.program, at, scales) or CheckedPlan(plan, at)


def _holds(sos: Any) -> bool:
    members = sorted(sos.get_items(), key=lambda member: member[1])
    used = [index for index, (x, _) in enumerate(members) if abs(x.value or 0.0) > _ZERO]
    return not used or bool(used[-1] - used[0] < sos.level)
