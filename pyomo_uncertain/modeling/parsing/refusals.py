"""Why an expression that is not affine in ξ is refused, in the user's own names.

Each text is the rest of a sentence that starts with the name of a row.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_uncertain.expressions.builder import Builder
from pyomo_uncertain.expressions.graph import UNITY, Op
from pyomo_uncertain.expressions.measuring import NotAffineOperandError
from pyomo_uncertain.expressions.monotonicity import MonotonicityError, Occurrence
from pyomo_uncertain.expressions.rewriting import FactorError
from pyomo_uncertain.modeling.walks import brief
from pyomo_uncertain.theory import intervals
from pyomo_uncertain.theory.formula_text import bracketed, multiple_text, sum_text, text_of
from pyomo_uncertain.theory.formulas import ONE, DomainError, Kind
from pyomo_uncertain.theory.gradients import gradient
from pyomo_uncertain.theory.no_value import NoValueError

_UNDETERMINED = "Without one direction for each ξ, the distributions do not determine the answer"
# Replacing only the difficult part would cut its link with the other uses of the same ξ.
_ONE_PARAMETER = (
    "ask the experts about the whole coefficient, and make that one UncertainParam. That is right "
    "only if no parameter that goes into it is left anywhere else in this row, since the two would "
    "count as independent"
)
RAISED_DEVIATION = (
    "uses a {0} that the model would gain from raising, or holds one at a value. No optimum "
    "of that can be proved. Minimise a {0} or bound it above, or measure the spread with "
    "entropy."
)
_MOST_ENTRIES = 4  # A message lists no more names or summands than this, to stay readable.
# The errors that `Wording` can explain.
EXPLAINED = (MonotonicityError, DomainError, NoValueError, NotAffineOperandError, FactorError)


def no_function_of_xi(action: str, name: str) -> str:
    """For a function that the package cannot take of a ξ."""
    return (
        f"{action} the uncertain {name}. Uncertain data can be combined by +, -, *, /, **, exp, "
        "log, sqrt, abs, maximum, minimum and the trigonometric functions. Write it with those, "
        f"or else {_ONE_PARAMETER}."
    )


def step_of_xi(function: str, name: str) -> str:
    """For ceil or floor of an uncertain expression."""
    return (
        f"applies {function} to the uncertain {name}. That function jumps, and the package applies "
        "the operational law only to continuous ones. For a ceil that the model wants low, use an "
        "integer variable n with the UncertainConstraint n >= ..., and for a floor that it wants "
        f"high, n <= ... . Or else {_ONE_PARAMETER}."
    )


def no_logarithm_of_base(power: Any, least: float) -> str:
    """For a power whose exponent is no number, and whose base may not be positive."""
    return (
        f"has the power {brief(power)}, whose base can be {least + 0.0:g}. With an uncertain or "
        "variable exponent, the base must be positive, since solvers take its logarithm. If it "
        "always is, give the bounds that show it. Otherwise solve that case as a model of its own."
    )


class Wording:
    """Explains errors by the Pyomo expression behind each node (`origins`) and the ξ's `names`."""

    def __init__(self, builder: Builder, origins: Mapping[int, Any], names: Sequence[str]) -> None:
        self._builder, self._formulas = builder, builder.formulas
        self._origins, self._names = origins, names

    def of(self, error: Exception) -> str:
        """The cause and the remedy."""
        if isinstance(error, MonotonicityError):
            name, (cause, remedy) = self._formula(error.leaf), self._of_monotonicity(error)
            start = f"has no proved direction in the uncertain {name}"
            return f"{start}: {cause}. {_UNDETERMINED}. {remedy}."
        if isinstance(error, NoValueError):
            return error.explained(self._formulas, self._names)
        if isinstance(error, DomainError):
            action, domain = "divides by, or takes a root of,", "positive"
            if function := error.formula.function:
                action, domain = f"applies {function} to", f"within the domain of {function}"
            elif error.formula.kind is Kind.LOG:
                action = "takes the logarithm of"
            operand = self._formula(error.operand)
            return (
                f"{action} {operand}, which {self._range_text(error.operand)}, so that is not "
                f"always defined. {self._narrow(error.operand)} so that {operand} stays {domain}."
            )
        if isinstance(error, FactorError):
            factor = "a factor of either sign"
            if error.signed:
                factor = "too many different uncertain factors"
            return (
                f"takes a mean in which {self._node(error.node)} is multiplied by {factor}. "
                "Use ValueAtRisk, Hurwicz or quantile, which take it."
            )
        assert isinstance(error, NotAffineOperandError)
        return (
            f"takes a spread, such as the variance or the entropy, of {self._node(error.node)}, "
            "which is not affine in the variables. No optimum of that can be proved. Measure the "
            "risk with quantile or TailValueAtRisk, or evaluate it for a given plan with pyo.value."
        )

    def _of_monotonicity(self, error: MonotonicityError) -> tuple[str, str]:
        """The cause and the remedy, where monotonicity in a ξ could not be proved."""
        name = self._formula(error.leaf)
        rising = error.rising.ancestors()
        falling = error.falling.ancestors()
        nodes = (each.node for each in rising if each.node is not None)
        if (turning := next(filter(self._is_not_monotone, nodes), None)) is not None:
            return (
                f"{self._node(turning)} may both rise and fall with it",
                "If the variables always stay on one side of where it turns or changes sign, give "
                "them the bounds that show it",
            )
        if error.rising is error.falling:
            factor = next(
                (each for each in rising[:-1] if self._has_either_sign(each.formula)), None
            )
            return self._open_sign(factor or error.rising, error.leaf, factor is not None)
        pairs = zip(rising, falling, strict=False)
        one, other = next(((a, b) for a, b in pairs if a is not b), (error.rising, error.falling))
        if (one.node, one.formula, one.g) == (other.node, other.formula, other.g):
            one = next((each for each in rising if self._has_either_sign(each.formula)), one)
            return self._open_sign(one, error.leaf, True)
        first, second = self._term_text(one), self._term_text(other)
        if first == second and one.node is not None:
            first, second = f"one side of {self._node(one.node)}", "the other side"
        # The text does not say which use rises: a profit, or a row with >=, is negated by now.
        return (
            f"{name} pulls it one way through {first}, and the other way through {second}",
            f"If the same value can be written with {name} in one place only, write it so. If one "
            "of the two always outweighs the other, give the variables the bounds that show it. If "
            "they are two separate costs or demands, state them so: each in an expected(...) or a "
            "row of its own. That is another model, not another spelling of this one",
        )

    def _open_sign(self, occurrence: Occurrence, leaf: int, is_factor: bool) -> tuple[str, str]:
        """The cause and the remedy, where a single use of the ξ `leaf` may rise or fall with it."""
        where, formula = self._term_text(occurrence), occurrence.formula
        if is_factor:
            cause = f"in {where}, the factor {self._formula(formula)} {self._range_text(formula)}"
            return cause, f"{self._narrow(formula)} so that this factor keeps one sign"
        slopes = gradient(self._formulas, formula).values()
        if not all(map(intervals.sign, slopes)):
            leaves = self._formulas.leaves([formula])[:_MOST_ENTRIES]
            ranges = ", ".join(f"{self._formula(k)} {self._range_text(k)}" for k in leaves)
            cause = f"{self._formula(formula)} may both rise and fall with it, since {ranges}"
            remedy = f"{self._narrow(formula)} to where it only rises or only falls"
            return cause, f"{remedy}, or else {_ONE_PARAMETER}"
        g, name = self._sum(self._full_g(occurrence)), self._formula(leaf)
        cause = f"in {where} it is multiplied by {g}, which can take either sign"
        remedy = (
            f"If the sign of {g} is known, give its variables the bounds that show it, as "
            "within=NonNegativeReals does"
        )
        if any(self._builder.nodes[operand].is_uncertain for operand in occurrence.g):
            remedy += ", and the uncertain data in it distributions that keep their sign"
        else:
            cause += f", and {name} is used in another place too"
        return cause, remedy

    def _is_not_monotone(self, node: int) -> bool:
        """Whether a node is a function of one operand that is not monotone on its range."""
        slopes = self._builder.nodes[node].slopes
        return len(slopes) == 1 and not intervals.sign(slopes[0])

    def _has_either_sign(self, formula: int) -> bool:
        return not intervals.sign(self._formulas.ranges[formula])

    def _range_text(self, formula: int) -> str:
        return "ranges from {:g} to {:g}".format(*self._formulas.ranges[formula])

    def _narrow(self, formula: int) -> str:
        names = " or ".join(map(self._formula, self._formulas.leaves([formula])[:_MOST_ENTRIES]))
        return f"If the experts agree, narrow the distribution of {names}"

    def _term_text(self, occurrence: Occurrence) -> str:
        """A term, without its sign and size, and the maximum that it stands in."""
        g = self._full_g(occurrence)
        text = self._sum(g if len(g) > 1 else dict.fromkeys(g, 1.0))
        if occurrence.formula != ONE:
            coefficient = self._formula(occurrence.formula)
            text = coefficient if text == "1" else f"{bracketed(coefficient)}*{bracketed(text)}"
        return text if occurrence.node is None else f"{text} in {self._node(occurrence.node)}"

    def _full_g(self, occurrence: Occurrence) -> dict[int, float]:
        """The g of a term c(ξ)·g, even if the occurrence has only its positive or negative part."""
        tags = [self._formulas.entries[k].tag for k in self._formulas.leaves([occurrence.formula])]
        if not any(tags):
            return occurrence.g
        part = self._builder.nodes[abs(tags[0])]
        assert part.op is Op.POSITIVE_PART
        return {operand: each for (_, operand), each in part.forms[0].items()}

    def _sum(self, g: dict[int, float]) -> str:
        if len(g) == 1:
            return self._node(next(iter(g)))
        parts = [multiple_text(number, self._node(operand)) for operand, number in g.items()]
        return sum_text([*parts[:_MOST_ENTRIES], "..."] if len(parts) > _MOST_ENTRIES else parts)

    def _node(self, index: int) -> str:
        if index == UNITY:
            return "1"
        return brief(self._origins[index]) if index in self._origins else "..."

    def _formula(self, formula: int) -> str:
        return text_of(self._formulas, formula, self._names)
