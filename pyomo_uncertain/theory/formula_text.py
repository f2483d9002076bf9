"""A formula as text, for names and messages."""

from collections.abc import Sequence

from pyomo_uncertain.theory.formulas import ONE, Formulas, Kind

_DEEPEST, _MOST_OPERANDS = 4, 4  # These keep a message short.


def text_of(formulas: Formulas, formula: int, names: Sequence[str], depth: int = 0) -> str:
    """A formula with its parameters' names. Deep nesting and long lists are cut off with dots."""
    entry = formulas.entries[formula]
    if not entry.operands:  # It is a ξ, or the constant 1 or 0.
        return names[entry.parameter] if entry.kind is Kind.XI else str(int(formula == ONE))
    if depth == _DEEPEST:
        return "..."
    order = sorted(range(len(entry.operands)), key=lambda k: entry.operands[k] == ONE)
    shown = [entry.operands[k] for k in order[:_MOST_OPERANDS]]
    numbers = [entry.numbers[k] for k in order] if entry.numbers else []
    parts = [text_of(formulas, operand, names, depth + 1) for operand in shown]
    more = ["..."] if len(entry.operands) > len(shown) else []
    if entry.kind is Kind.SUM:
        return sum_text([*map(multiple_text, numbers, parts), *more])
    if entry.kind is Kind.PRODUCT:
        return "*".join([*map(_power_text, parts, numbers), *more])
    return f"{entry.function or entry.kind.name.lower()}({', '.join(parts + more)})"


def multiple_text(number: float, text: str) -> str:
    """number*text, without a needless 1."""
    if text == "1":
        return f"{number:g}"
    if number == 1:
        return text
    return f"-{bracketed(text)}" if number == -1 else f"{number:g}*{bracketed(text)}"


def sum_text(parts: Sequence[str]) -> str:
    """The parts with + or - between them."""
    return " + ".join(parts).replace("+ -", "- ")


def bracketed(text: str) -> str:
    """The text in brackets, if it needs them as a factor."""
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == " " and not depth:
            return f"({text})"
    return text


def _power_text(base: str, exponent: float) -> str:
    return bracketed(base) + ("" if exponent == 1 else f"**{exponent:g}")
