"""Numbers as people read them."""


def short(number: float) -> str:
    """Six significant digits, or all of those before the point."""
    return f"{number:.0f}" if 1e5 <= abs(number) < 1e15 else f"{number + 0.0:.6g}"
