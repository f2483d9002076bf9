"""The physical units of the package's own components and nodes, for Pyomo's check of units.

Pyomo looks up a rule by the type of each component and node, and raises where it finds none.
"""

from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import Param
from pyomo.core.base.units_container import (
    InconsistentUnitsError,
    PintUnitExtractionVisitor,
    units,
)
from pyomo.util import check_units

from pyomo_uncertain.expressions.measure import rule_of
from pyomo_uncertain.modeling.extremes import Maximum, MaximumOfData, Minimum, MinimumOfData
from pyomo_uncertain.modeling.measure_node import Measure
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.modeling.walks import brief


def register_unit_rules() -> None:
    """Add rules for our own types. What Pyomo does with its own stays as it is."""
    of_components = getattr(check_units, "_component_data_handlers", {})  # It is not public.
    of_components.setdefault(UncertainParam, of_components.get(Param))
    of_nodes = PintUnitExtractionVisitor.node_type_method_map
    of_nodes.setdefault(Measure, _units_of_measure)
    for kind in (Maximum, Minimum, MaximumOfData, MinimumOfData):
        of_nodes.setdefault(kind, _units_of_extreme)


def _units_of_extreme(visitor: Any, node: Any, part_units: list[Any]) -> Any:
    """The parts must agree. A plain 0 fits any units, as it does on one side of a row."""
    pairs = zip(node.args, part_units, strict=True)
    of_nonzero = [unit for part, unit in pairs if type(part) not in native_numeric_types or part]
    first, *others = of_nonzero or part_units
    for other in others:
        if not visitor._equivalent_pint_units(first, other):
            raise InconsistentUnitsError(first, other, f"The parts of {brief(node)} differ")
    return first


def _units_of_measure(visitor: Any, node: Measure, input_units: list[Any]) -> Any:
    of_operand = PintUnitExtractionVisitor(units).walk_expression(node.operands[0])
    return of_operand ** rule_of(node.function).degree
