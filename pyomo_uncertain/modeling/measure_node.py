"""The node for a measure, such as `expected`, in Pyomo's expressions."""

from collections.abc import Sequence
from typing import Any

from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.walks import MeasureNode, leaves_of, printable, rebuilt


class Measure(MeasureNode):
    """A certain number that is taken of an uncertain expression, such as its mean.

    A ξ has no value, so Pyomo must not walk into the `operands`. The node's `args` are the
    variables and Params in them instead, which Pyomo can list, replace and evaluate.
    """

    __slots__ = ()
    PRECEDENCE = None

    @property
    def args(self) -> tuple[Any, ...]:
        """A leaf that makes other solvers raise, and then the operands' variables and Params."""
        inputs = (leaf for leaf in leaves_of(self) if not isinstance(leaf, UncertainParamData))
        return (_NOT_FOR_SOLVERS, *inputs)

    def nargs(self) -> int:
        """The number of `args`."""
        return len(self.args)

    def getname(self, *_: Any, **__: Any) -> str:
        """Its name in print."""
        return self.function

    def create_node_with_local_data(self, args: Sequence[Any], classtype: Any = None) -> Any:
        """A copy of this node, with its variables and Params replaced by `args`."""
        return rebuilt(self, {id(old): new for old, new in zip(self.args, args, strict=True)})

    def _apply_operation(self, result: Sequence[float]) -> float:
        # Every script imports this file for its unit rule, but few need the expression graph.
        from pyomo_uncertain.modeling.parsing.at_point import value_at_point

        return value_at_point(self, dict(zip(map(id, self.args), result, strict=True)))

    def _to_string(self, values: Any, verbose: bool, smap: Any) -> str:
        texts = (
            x.to_string(verbose=verbose, smap=smap) if isinstance(x, NumericValue) else str(x)
            for x in map(printable, self.operands)
        )
        return f"{self.function}({', '.join(texts)})"


class _NotForSolvers(NumericValue):
    """A leaf that evaluates to 0 when called, but raises when a solver or writer reads `value`."""

    __slots__ = ()

    def __call__(self, exception: Any = True) -> float:
        return 0.0

    def __str__(self) -> str:
        return "uncertain"

    def is_fixed(self) -> bool:
        return True

    def is_parameter_type(self) -> bool:
        return True

    def _compute_polynomial_degree(self, result: Any) -> int:
        return 0

    @property
    def value(self) -> float:
        raise ModelError(
            "The model uses a measure such as expected or variance, which Pyomo's other solvers "
            "and writers cannot read. Use pyomo_uncertain.solve or SolverFactory('uncertain'), or "
            "apply the transformation 'uncertain.crisp' first."
        )


_NOT_FOR_SOLVERS = _NotForSolvers()
