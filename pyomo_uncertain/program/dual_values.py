"""The dual side of a solution."""

from dataclasses import dataclass

from pyomo_uncertain._arrays import Floats


@dataclass(frozen=True)
class DualValues:
    """The duals of the constraints and the reduced costs of the variables.

    With `of_one_branch`, the model is not convex, and they hold only in the solution's branch.
    """

    duals: Floats
    reduced_costs: Floats
    of_one_branch: bool
