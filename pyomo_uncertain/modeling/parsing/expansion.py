"""Multiply a Pyomo expression out into entries (ξ, x, coefficient), where ξ or x may be None.

The walk goes from the top down and carries the product of all that stands above a node, so most
nodes cost one append. Where a number is needed, as for a divisor, the walk yields the part and is
sent its entries back. Neither uses Python's stack, so an expression may be of any depth.
"""

from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto
from itertools import chain
from typing import Any, TypeVar

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RelationalExpression

from pyomo_uncertain.modeling.extremes import Maximum, Minimum, require_no_nan
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.parsing.inputs import BORROWED, UNKNOWN, multiple_of_xi, plain_number
from pyomo_uncertain.modeling.walks import MeasureNode, function_name

Entry = tuple[Any, Any, float]
# A node's siblings still to come, and the (coefficient, ξ, x) that they are multiplied by.
_Frame = tuple[Iterator[Any], float, Any, Any]
_Result = TypeVar("_Result")
_Walk = Generator[Any, list[Entry], _Result]

_Monomial, _LinearSum = numeric_expr.MonomialTermExpression, numeric_expr.LinearExpression
_DONE: Any = object()
_LARGE_FACTOR = 100  # A heuristic limit on how much a factor may magnify errors of cancellation.
_KINKED = (numeric_expr.MaxExpression, numeric_expr.MinExpression, numeric_expr.AbsExpression)
# The value of these follows from their parts alone, unlike that of an external function.
_PURE = (
    *_KINKED,
    *(numeric_expr.DivisionExpression, numeric_expr.PowExpression),
    *(numeric_expr.UnaryFunctionExpression, numeric_expr.Expr_ifExpression, RelationalExpression),
)


class UnreadableError(Exception):
    """An expression is refused. The text continues a sentence that starts with the row's name."""


class NonlinearError(UnreadableError):
    """A part is nonlinear in the variables. The text gives no remedy, which the caller adds."""

    def __init__(self, action: str, *variables: Any) -> None:
        super().__init__(f"is nonlinear: it {action} {' and '.join(x.name for x in variables)}.")


class NotAffineError(UnreadableError):
    """Its argument is a part that an `Expansion` cannot read, but that a `Translation` may."""

    def __str__(self) -> str:
        return (
            f"depends on {self.args[0].name}, but must be a number. Write it as a row of its own: "
            "an UncertainConstraint with an alpha, if it is uncertain."
        )


# After one of these errors from an `Expansion`, a `Translation` is tried.
NOT_AFFINE = (NotAffineError, NonlinearError)


class Role(Enum):
    """What a node of an expression is."""

    NUMBER = auto()
    VARIABLE = auto()
    UNCERTAIN = auto()
    PARAMETER = auto()
    SUM = auto()
    PRODUCT = auto()
    NEGATION = auto()
    NAMED = auto()
    OTHER = auto()


_LEAVES = (Role.NUMBER, Role.VARIABLE, Role.UNCERTAIN, Role.PARAMETER)
_roles: dict[type, Role] = {}


class Expansion:
    """Collects entries in `flat`, as ξ, x, coefficient, ξ, x, coefficient and so on.

    Like entries are not added up, and an x may be fixed. `objectives` holds, by id, the uncertain
    objectives that were met inside other expressions. `inputs` lists the mutable parts that the
    entries depend on, and may be emptied between rows. A named expression that it `keeps` is not
    multiplied out, and stands in place of an x.
    """

    def __init__(self, *, keeps: Callable[[Any], bool] | None = None) -> None:
        self._keeps = keeps
        self.flat: list[Any] = []
        self.objectives: dict[int, Any] = {}
        self.inputs: list[Any] = []
        self._named: dict[int, list[Entry] | None] = {}
        self._opened: dict[int, tuple[Any, float, Any]] = {}

    def add(self, expression: Any, factor: float = 1.0) -> None:
        """Append the entries of factor * expression."""
        nodes = iter(expression.args if expression.__class__ is _LinearSum else (expression,))
        stopped_at = self._add_simple(nodes, factor, None)
        if stopped_at is _DONE:
            return
        walks, sent = [(self._walk(chain((stopped_at,), nodes), factor), len(self.flat))], None
        while True:
            try:
                part = walks[-1][0].send(sent)  # type: ignore[arg-type]
            except StopIteration:
                start = walks.pop()[1]
                if not walks:
                    return
                sent = self._take(start)
            else:
                walks.append((self._walk(iter((part,)), 1.0), len(self.flat)))
                sent = None

    def entries(self, expression: Any) -> list[Entry]:
        """The collected entries of an expression, without fixed variables. `flat` is unchanged."""
        start = len(self.flat)
        self.add(expression)
        return self._take(start)

    def number(self, expression: Any) -> float | None:
        """The number that an expression comes to, if it is one."""
        entries = self.entries(expression)
        self.inputs += (x for _, x, _ in entries if x is not None)  # Once fixed, they are numbers.
        return _number_in(entries)

    def culprit(self, expression: Any) -> Any:
        """A ξ, or failing that a variable, that keeps an expression from being a number."""
        return _culprit_in(self.entries(expression))

    def _add_simple(self, nodes: Iterator[Any], factor: float, xi: Any) -> Any:
        """The inner loop. Append x, 2·x, p·x and 2·ξ·x, and return the first other node."""
        flat, numbers, uncertain = self.flat, native_numeric_types, UncertainParamData
        for node in nodes:
            if node.__class__ is _Monomial:
                coefficient, x = node.args
                if coefficient.__class__ in numbers:
                    flat += (xi, x, factor * coefficient)
                elif coefficient.__class__ is uncertain and xi is None:
                    flat += (coefficient, x, factor)
                elif (number := plain_number(coefficient, self.inputs)) is not None:
                    flat += (xi, x, factor * number)
                elif xi is None and (found := multiple_of_xi(coefficient, self.inputs)):
                    flat += (found[0], x, factor * found[1])
                else:
                    return node
            elif node.__class__ is VarData:
                flat += (xi, node, factor)
            else:
                return node
        return _DONE

    def _walk(self, roots: Iterator[Any], factor: float) -> _Walk[None]:
        stack: list[_Frame] = [(roots, factor, None, None)]
        while stack:
            nodes, factor, xi, x = stack[-1]
            node = self._add_simple(nodes, factor, xi) if x is None else next(nodes, _DONE)
            if node is _DONE:
                stack.pop()
            elif (role := role_of(node)) in _LEAVES:
                self.flat += self._times((xi, x, factor), self._leaf(node, role))
            elif role is Role.SUM:
                if isinstance(node, numeric_expr._MutableSumExpression):
                    self.inputs.append(UNKNOWN)
                stack.append((iter(node.args), factor, xi, x))
            elif role is Role.NEGATION:
                stack.append((iter(node.args), -factor, xi, x))
            else:
                stack += yield from self._open(node, role, (xi, x, factor))

    def _open(self, node: Any, role: Role, above: Entry) -> _Walk[list[_Frame]]:
        """Turn a node into entries times one remaining part, and return the frames for that."""
        if role is Role.PRODUCT:
            simple, rest = sorted(node.args, key=lambda part: _effort(part, above))
            role = role_of(simple)
            entries = [self._leaf(simple, role)] if role in _LEAVES else (yield simple)
        elif role is Role.NAMED:
            entries, rest = yield from self._open_named(node, above[2])
        else:
            if not isinstance(node, _PURE):
                self.inputs.append(UNKNOWN)
            if id(node) in self._opened:
                self.inputs.append(BORROWED)
            else:
                self._opened[id(node)] = node, *(yield from _open_other(node))
            _, number, rest = self._opened[id(node)]
            entries = [(None, None, number)]
        products = [self._times(above, entry) for entry in reversed(entries)]
        return [(iter((rest,)), factor, xi, x) for xi, x, factor in products]

    def _open_named(self, node: Any, factor: float) -> _Walk[tuple[list[Entry], Any]]:
        """A named expression is walked in place once. On a second use, its entries are cached.

        Under a large factor it is added up first, so that parts which cancel do so while small.
        """
        if self._keeps and self._keeps(node):
            return [(None, node, 1.0)], 1.0
        inner = inside_of(node, self.objectives)
        self.inputs.append(node)
        if id(node) not in self._named and abs(factor) < _LARGE_FACTOR:
            self._named[id(node)] = None
            return [(None, None, 1.0)], inner
        entries = self._named.get(id(node))
        if entries is None:
            entries = self._named[id(node)] = yield inner
        else:
            self.inputs.append(BORROWED)
        return entries, 1.0

    def _leaf(self, node: Any, role: Role) -> Entry:
        if role is Role.PARAMETER:
            self.inputs.append(node)
        return leaf_entry(node, role)

    def _times(self, one: Entry, other: Entry) -> Entry:
        (xi, x, coefficient), (other_xi, other_x, factor) = one, other
        coefficient *= factor
        if x is not None and other_x is not None:
            self.inputs += x, other_x
            if x.fixed:
                x, other_x = other_x, x
            if other_x.fixed:
                coefficient *= fixed_value(other_x)
            elif coefficient:
                raise NonlinearError("multiplies the variables", x, other_x)
        if xi is not None and other_xi is not None and coefficient:
            raise NotAffineError(xi)
        return other_xi if xi is None else xi, other_x if x is None else x, coefficient

    def _take(self, start: int) -> list[Entry]:
        tail = self.flat[start:]
        del self.flat[start:]
        collected: dict[tuple[int, int], list[Any]] = {}
        for xi, x, coefficient in zip(tail[::3], tail[1::3], tail[2::3], strict=True):
            if x is not None and x.fixed:
                self.inputs.append(x)
                x, coefficient = None, coefficient * fixed_value(x)
            collected.setdefault((id(xi), id(x)), [xi, x, 0.0])[2] += coefficient
        return [(xi, x, coefficient) for xi, x, coefficient in collected.values()]


def _number_in(entries: list[Entry]) -> float | None:
    """The number that collected entries come to, or None if a variable or a ξ is left in them."""
    if any(coefficient and (xi is not None or x is not None) for xi, x, coefficient in entries):
        return None
    return float(sum(coefficient for _, _, coefficient in entries))


def _culprit_in(entries: list[Entry]) -> Any:
    """A ξ, or failing that a variable, that keeps collected entries from being a number."""
    found = [entry[index] for index in (0, 1) for entry in entries if entry[2]]
    return next(leaf for leaf in found if leaf is not None)


def fixed_value(variable: Any) -> float:
    """The value of a fixed variable."""
    if variable.value is None:
        raise UnreadableError(f"uses {variable.name}, which is fixed at no value. Give it one.")
    return float(variable.value)


def inside_of(named: Any, objectives: dict[int, Any]) -> Any:
    """The body of a named expression. An uncertain objective is also recorded in `objectives`."""
    inner = named.arg(0)
    if inner is None:
        raise UnreadableError(f"uses {named.name}, which has no expression. Give it one.")
    if hasattr(type(named), "criterion"):
        objectives[id(named)] = named
    return inner


def action_of(node: Any) -> str:
    """What a function or a relation does to its argument, in a refusal."""
    if not isinstance(node, numeric_expr.NumericExpression):
        return "has a condition on"
    is_piecewise = hasattr(node, "pw_linear_function")
    note = ", which needs a 'contrib.piecewise' transformation first," if is_piecewise else ""
    return f"applies {function_name(node)}{note} to"


def role_of(node: Any) -> Role:
    """What a node is. Anything that is no part of a numeric expression is refused."""
    kind = node.__class__
    if kind in _roles:
        return _roles[kind]
    if kind in native_numeric_types or kind is bool:
        role = Role.NUMBER
    elif kind in native_types or not hasattr(node, "is_expression_type"):
        raise UnreadableError(f"contains {node!r}, which is not a number. Correct the data.")
    elif isinstance(node, UncertainParamData):
        role = Role.UNCERTAIN
    elif node.is_named_expression_type():
        role = Role.NAMED
    elif not node.is_expression_type():
        role = Role.VARIABLE if node.is_variable_type() else Role.PARAMETER
    elif isinstance(node, numeric_expr.SumExpression):
        role = Role.SUM
    elif isinstance(node, numeric_expr.ProductExpression):
        role = Role.PRODUCT
    elif isinstance(node, numeric_expr.NegationExpression):
        role = Role.NEGATION
    else:
        role = Role.OTHER
    _roles[kind] = role
    return role


def _effort(node: Any, above: Entry) -> int:
    """The sort key for the factors of a product: the simpler one is expanded first.

    A leaf that would make the entry `above` nonlinear goes last, since the other factor may be 0.
    """
    role = role_of(node)
    xi, x, _ = above
    if (role is Role.UNCERTAIN and xi is not None) or (role is Role.VARIABLE and x is not None):
        return 4
    if role in _LEAVES:
        return 0
    if not node.is_potentially_variable():
        return 1
    return 2 if role is Role.NAMED else 3


def leaf_entry(node: Any, role: Role) -> Entry:
    """The entry of a leaf."""
    if role is Role.NUMBER:
        return None, None, node
    if role is Role.VARIABLE:
        return None, node, 1.0
    if role is Role.UNCERTAIN:
        return node, None, 1.0
    number = node(exception=False)
    if number.__class__ not in native_numeric_types and not isinstance(number, int | float):
        raise UnreadableError(f"uses {node.name}, whose value is {number!r}. Give it a number.")
    return None, None, number


def _open_other(node: Any) -> _Walk[tuple[float, Any]]:
    """A quotient, a power or a function, as (a number, the part that it multiplies)."""
    if isinstance(node, MeasureNode | Maximum | Minimum):
        raise NotAffineError(node)
    first, *others = node.args
    try:
        if isinstance(node, numeric_expr.DivisionExpression):
            return 1 / (yield from _number(others[0], "divides by")), first
        if isinstance(node, numeric_expr.Expr_ifExpression):
            return 1.0, others[0 if (yield from _number(first, "has a condition on")) else 1]
        if isinstance(node, numeric_expr.PowExpression):
            exponent = yield from _number(others[0], "has an exponent with")
            if exponent in (0, 1):
                return 1.0, first if exponent else 1.0
            return float((yield from _number(first, "takes a power of")) ** exponent), 1.0
        numbers, action = [], action_of(node)
        for argument in node.args:
            numbers.append((yield from _number(argument, action, isinstance(node, _KINKED))))
        require_no_nan(node, numbers)
        return float(node._apply_operation(numbers)), 1.0
    except (ArithmeticError, ValueError, TypeError) as error:
        raise UnreadableError(f"cannot be evaluated: {error}. Correct the data.") from None


def _number(part: Any, action: str, is_kinked: bool = False) -> _Walk[float]:
    if part.__class__ in native_numeric_types:
        return float(part)
    entries = yield part
    number = _number_in(entries)
    if number is None:
        culprit = _culprit_in(entries)
        if is_kinked or isinstance(culprit, UncertainParamData):
            raise NotAffineError(culprit)
        raise NonlinearError(action, culprit)
    return number
