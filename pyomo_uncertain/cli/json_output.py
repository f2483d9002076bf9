"""Results as JSON."""

import json
import math
from typing import Any


def as_object(result: Any) -> dict[str, Any]:
    """A Result's fields and `variables`. JSON has no infinity, so an infinite bound is null."""
    from pyomo_uncertain.results.result import FIELDS

    names = (*FIELDS, "message") if result.alpha is None else ("alpha", *FIELDS, "message")
    fields = {name: getattr(result, name) for name in names}
    infinite = {name: None for name, cell in fields.items() if cell in (math.inf, -math.inf)}
    return fields | infinite | {"variables": dict(result.values)}


def print_json(content: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=2, allow_nan=False))
