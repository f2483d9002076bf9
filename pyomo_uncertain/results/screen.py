"""What fits on a screen, and how names are summed up where a list of them does not."""

import re

# With its header and notes, a table of so many rows fits on a terminal of 30 lines of 100 letters.
SCREEN_ROWS, SCREEN_WIDTH = 20, 100

# A Pyomo index may hold quoted text with brackets of its own. An LP file has it in parentheses.
_INDEX = re.compile(r"""\[(?:'[^']*'|"[^"]*"|[^\]])*\]|\([^)]*\)""")


def by_component(name: str) -> str:
    """A name with * for each index, as in plant[*].serve[*]. A file's R12 becomes R*."""
    pattern = _INDEX.sub(lambda index: f"{index[0][0]}*{index[0][-1]}", name)
    return pattern if pattern != name else re.sub(r"\d+", "*", name)
