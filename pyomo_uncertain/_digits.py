"""Format numbers for display."""


def short(number: float) -> str:
    """Six significant digits, or the whole integer part up to the 15 digits that a float holds."""
    return f"{number:.0f}" if 1e5 <= abs(number) < 1e15 else f"{number + 0.0:.6g}"
