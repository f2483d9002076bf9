"""Translate Pyomo expressions into forms, from the bottom up, each shared part only once.

A form is a sum of entries number·formula(ξ)·node, over the nodes of an expression graph. This is
slower than `Expansion`, but also reads maxima, measures and functions of ξ.
"""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.expressions import nonlinear
from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.forms import add_to, constant, number_of, scaled
from pyomo_uncertain.expressions.graph import UNITY, Form, Node, Op
from pyomo_uncertain.expressions.measure import rule_of
from pyomo_uncertain.expressions.measuring import Measuring
from pyomo_uncertain.modeling.extremes import require_no_nan
from pyomo_uncertain.modeling.param import distributions_of
from pyomo_uncertain.modeling.parsing import refusals
from pyomo_uncertain.modeling.parsing.expansion import (
    NonlinearError,
    Role,
    UnreadableError,
    action_of,
    fixed_value,
    inside_of,
    leaf_entry,
    role_of,
)
from pyomo_uncertain.modeling.walks import MeasureNode
from pyomo_uncertain.theory import elementary
from pyomo_uncertain.theory.formulas import ONE
from pyomo_uncertain.theory.nonlinear_function import STEPS, NonlinearFunction

_Step = Generator[Any, Form, Form]


class LiveNames(Sequence[str]):
    """The names of some components, each made when it is asked for."""

    def __init__(self, components: Sequence[Any]) -> None:
        self._components = components

    def __len__(self) -> int:
        return len(self._components)

    def __getitem__(self, index: Any) -> Any:
        return self._components[index].name


class Translation:
    """A translator into one graph. `value_of` may replace a variable or a Param by a number.

    What is nonlinear in the variables is refused, unless it `allows_nonlinear`.

    Attributes:
        variables: The variable behind each variable's node.
        parameters: The ξ behind each parameter of the formulas.
        origins: The expression that each maximum or measure was first met as.
        objectives: By id, the uncertain objectives that were met as parts of other expressions.
    """

    def __init__(
        self,
        value_of: Callable[[Any], float | None] = lambda _: None,
        *,
        allows_nonlinear: bool = False,
    ) -> None:
        self._allows_nonlinear = allows_nonlinear
        self.builder = Builder()
        self.measures = Measuring(self.builder)
        self.variables: dict[int, Any] = {}
        self.parameters: list[Any] = []
        self.origins: dict[int, Any] = {}
        self.objectives: dict[int, Any] = {}
        self._value_of = value_of
        self._known: dict[int, tuple[Any, Form]] = {}  # Holding the node keeps its id unique.

    def form(self, expression: Any) -> Form:
        """The form of an expression."""
        with self.explaining():
            found = self._simple(expression)
            steps = [] if found is not None else [(expression, self._step(expression))]
            while steps:
                try:
                    part = steps[-1][1].send(found)  # type: ignore[arg-type]
                except StopIteration as stop:
                    node, found = steps.pop()[0], stop.value
                    self._known[id(node)] = node, found
                else:
                    found = self._simple(part)
                    if found is None:
                        steps.append((part, self._step(part)))
        assert found is not None
        return found

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn the graph's errors into an `UnreadableError` that uses the model's names."""
        try:
            yield
        except refusals.EXPLAINED as error:
            raise UnreadableError(self.explained(error)) from None

    def explained(self, error: Exception) -> str:
        """The cause and the remedy, as the rest of a sentence that starts with the row's name."""
        names = LiveNames(self.parameters)
        return refusals.Wording(self.builder, self.variables | self.origins, names).of(error)

    def culprit(self, form: Form) -> Any:
        """A ξ, or failing that a variable, that keeps a form from being a number."""
        builder = self.builder
        while not builder.is_certain(form):
            leaves = builder.formulas.leaves(formula for formula, _ in form)
            if leaves:
                return self.parameters[builder.formulas.entries[leaves[0]].parameter]
            node = next(builder.nodes[at] for _, at in form if builder.nodes[at].is_uncertain)
            form = next(part for part in node.forms if not builder.is_certain(part))
        return self._variable_in(form)

    def _simple(self, node: Any) -> Form | None:
        """The form of a leaf or of a node that was translated before, or else None."""
        if node.__class__ in native_numeric_types:
            return constant(float(node))
        if id(node) in self._known:
            return self._known[id(node)][1]
        role = role_of(node)
        if role not in (Role.NUMBER, Role.VARIABLE, Role.UNCERTAIN, Role.PARAMETER):
            return None
        found = self._xi(node) if role is Role.UNCERTAIN else self._input(node, role)
        self._known[id(node)] = node, found
        return found

    def _xi(self, xi: Any) -> Form:
        if xi._distribution is None:
            distributions_of([xi])
        least, greatest = xi._distribution._support()
        if least == greatest:
            return constant(least)
        self.parameters.append(xi)
        return {(self.builder.formulas.new_xi(xi._distribution), UNITY): 1.0}

    def _input(self, node: Any, role: Role) -> Form:
        value = self._value_of(node)
        if value is None and role is not Role.VARIABLE:
            value = leaf_entry(node, role)[2]
        elif value is None and node.fixed:
            value = fixed_value(node)
        if value is not None:
            return constant(float(value))
        lower, upper = node.bounds
        span = -math.inf if lower is None else lower, math.inf if upper is None else upper
        index = self.builder.add(Node(Op.VARIABLE), span)
        self.variables[index] = node
        return {(ONE, index): 1.0}

    def _step(self, node: Any) -> _Step:
        role = role_of(node)
        if role is Role.SUM:
            total: Form = {}
            for part in node.args:
                add_to(total, (yield part))
            return total
        if role is Role.NEGATION:
            return scaled((yield node.args[0]), -1.0)
        if role is Role.PRODUCT:
            first = yield node.args[0]
            if not first:
                return first
            second = yield node.args[1]
            first_new, found = len(self.builder.nodes), self._product(first, second)
            self.origins.update(dict.fromkeys(range(first_new, len(self.builder.nodes)), node))
            return found
        if role is Role.NAMED:
            return (yield inside_of(node, self.objectives))
        if isinstance(node, numeric_expr.Expr_ifExpression):
            condition = yield node.args[0]
            if number_of(condition) is None:
                raise self._no_number(condition, "has a condition on")
            return (yield node.args[1 if number_of(condition) else 2])
        parts = []
        for part in node.operands if isinstance(node, MeasureNode) else node.args:
            parts.append((yield part))
        first_new = len(self.builder.nodes)
        try:
            found = self._applied(node, parts)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise UnreadableError(f"cannot be evaluated: {error}. Correct the data.") from None
        self.origins.update(dict.fromkeys(range(first_new, len(self.builder.nodes)), node))
        return found

    def _applied(self, node: Any, parts: list[Form]) -> Form:
        if isinstance(node, MeasureNode):
            return self._measure(node.function, finite(parts[0]), parts[1:])
        if isinstance(node, numeric_expr.DivisionExpression):
            return self._product(self._power(parts[1], -1.0, "divides by"), parts[0])
        numbers = [number_of(part) for part in parts]
        require_no_nan(node, numbers)
        if None not in numbers:
            return constant(float(node._apply_operation(numbers)))
        if isinstance(node, numeric_expr.MaxExpression):
            return self._maximum(parts)
        if isinstance(node, numeric_expr.MinExpression):
            return scaled(self._maximum([scaled(part, -1.0) for part in parts]), -1.0)
        if isinstance(node, numeric_expr.PowExpression):
            if numbers[1] is not None:
                return self._power(parts[0], numbers[1], "takes a power of")
            return self._raised(parts[0], parts[1], node)
        if isinstance(node, numeric_expr.UnaryFunctionExpression):
            return self._function(node.getname(), parts[0], f"applies {node.getname()} to")
        raise self._no_number(parts[numbers.index(None)], action_of(node))

    def _maximum(self, parts: list[Form]) -> Form:
        candidates = [finite(part) for part in parts if number_of(part) != -math.inf]
        return self.builder.maximum(candidates)

    def _product(self, one: Form, other: Form) -> Form:
        builder = self.builder
        if number_of(one) is None and (number_of(other) is not None or builder.variable_of(one)):
            one, other = other, one
        if builder.variable_of(one) and self._allows_nonlinear:
            return nonlinear.product(builder, finite(other), finite(one))
        if builder.variable_of(one):
            raise NonlinearError("multiplies the variables", *map(self._variable_in, (other, one)))
        return builder.product(one, other)

    def _power(self, base: Form, exponent: float, action: str) -> Form:
        if (number := number_of(base)) is not None:
            return constant(float(1 / number if exponent == -1 else number**exponent))
        if exponent in (0, 1):
            return base if exponent else constant(1.0)
        ((formula, operand), factor), *others = base.items()
        node = self.builder.nodes[operand]
        is_one_square = node.op is Op.SQUARE and formula == ONE and not others
        if exponent == 0.5 and is_one_square and factor > 0:
            return scaled(node.forms[0], math.sqrt(factor))
        if self._is_nonlinear(base):
            function = NonlinearFunction("power", exponent)
            return nonlinear.applied(self.builder, function, finite(base))
        self._require_no_variable(base, action)
        return self.builder.power(finite(base), exponent)

    def _raised(self, base: Form, exponent: Form, node: Any) -> Form:
        """A power whose exponent is no number, as exp(exponent·log(base))."""
        builder = self.builder
        if not self._allows_nonlinear:
            self._require_no_variable(exponent, "has an exponent with")
        if number_of(base) == 0 and builder.range_of(exponent)[0] > 0:
            return base
        least = builder.range_of(base)[0]
        if least <= 0 and (self._is_nonlinear(base) or number_of(base) is not None):
            raise UnreadableError(refusals.no_logarithm_of_base(node, least))
        logarithm = self._function("log", base, "takes a power of")
        return self._function("exp", self._product(exponent, logarithm), "")

    def _function(self, name: str, argument: Form, action: str) -> Form:
        if name == "abs":
            return self._maximum([argument, scaled(argument, -1.0)])
        if name == "sqrt":
            return self._power(argument, 0.5, action)
        if name == "log10":
            return scaled(self._function("log", argument, action), 1 / math.log(10))
        if name in STEPS and not self.builder.is_certain(argument):
            raise UnreadableError(refusals.step_of_xi(name, self.culprit(argument).name))
        if self._is_nonlinear(argument):
            return nonlinear.applied(self.builder, NonlinearFunction(name), finite(argument))
        if name not in elementary.FUNCTIONS:
            raise self._no_number(argument, action)
        if (number := number_of(argument)) is not None:
            return constant(getattr(math, name)(number))
        self._require_no_variable(argument, action)
        return self.builder.function(name, finite(argument))

    def _is_nonlinear(self, argument: Form) -> bool:
        return self._allows_nonlinear and self.builder.variable_of(argument) is not None

    def _measure(self, name: str, operand: Form, arguments: list[Form]) -> Form:
        rule = rule_of(name)
        for parameter, argument in zip(rule.parameters, arguments, strict=True):
            if number_of(argument) is None:
                raise UnreadableError(
                    f"has {self.culprit(argument).name} as a {name}'s {parameter}. "
                    "Give a number or a Param."
                )
        try:
            return rule.form(self.measures, operand, *map(number_of, arguments))
        except ArgumentError as error:
            raise UnreadableError(f"has a {name} whose {error}") from None

    def _no_number(self, form: Form, action: str) -> UnreadableError:
        if self.builder.variable_of(form):
            return NonlinearError(action, self._variable_in(form))
        return UnreadableError(refusals.no_function_of_xi(action, self.culprit(form).name))

    def _require_no_variable(self, form: Form, action: str) -> None:
        if self.builder.variable_of(form):
            raise self._no_number(form, action)

    def _variable_in(self, form: Form) -> Any:
        return self.variables[self.builder.variable_of(form) or UNITY]


def finite(form: Form) -> Form:
    """The form itself, unless one of its numbers is not finite."""
    if not all(map(math.isfinite, form.values())):
        raise UnreadableError("has a number that is NaN or infinite. Correct the data.")
    return form
