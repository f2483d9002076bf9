"""Make docs/reference.md from the public docstrings. `python -m tests.manual` writes it."""

import inspect
import re

import pyomo_uncertain as pu
from pyomo_uncertain.analysis.explain import Explanation
from pyomo_uncertain.analysis.report import Report, RowReport
from pyomo_uncertain.analysis.sensitivity import Saving, Sensitivity
from pyomo_uncertain.analysis.sweep import Sweep
from pyomo_uncertain.driver.array_model import ArrayModel
from pyomo_uncertain.results.leaves import Leaf

GROUPS = {
    "Distributions": "Distribution Linear Zigzag Normal Lognormal Empirical",
    "Experts' answers": "fit combine read_beliefs",
    "Components": "UncertainParam UncertainConstraint UncertainConstraintList UncertainObjective",
    "A model that you have": "make_uncertain Relative Coefficient",
    "Criteria": "Expected ValueAtRisk TailValueAtRisk Hurwicz",
    "Expressions": "maximum minimum expected quantile variance semivariance entropy",
    "Solving": "solve Result ModelError",
    "Analysis": "belief distribution_of report sweep max_belief sensitivity explain",
    "Pictures": "plot_distribution plot_tree",
    "Files and benchmarks": "read_model write_crisp bench",
}
# What a function returns, where that is of a class that is not exported.
RETURNS = {
    "Result": [Leaf],
    "report": [Report, RowReport],
    "sweep": [Sweep],
    "sensitivity": [Sensitivity, Saving],
    "explain": [Explanation],
    "read_model": [ArrayModel],
}
METHODS = {
    pu.Distribution: "ppf cdf mean var",
    pu.UncertainConstraintList: "add",
    pu.Result: "load to_frame to_csv leaves table",
    Leaf: "model",
    Sweep: "plot",
    Sensitivity: "plot",
    ArrayModel: "to_pyomo",
}
WITH_ARGUMENTS = (*GROUPS["Distributions"].split()[1:], *GROUPS["Criteria"].split())
OPENING = """# Reference

Import every name from `pyomo_uncertain`. Its subpackages are private. This page is made from the
docstrings, so `help(name)` shows the same.
"""


def reference_page():
    parts = [OPENING]
    for group, names in GROUPS.items():
        parts.append(f"## {group}\n")
        for name in names.split():
            found = getattr(pu, name)
            is_called = inspect.isfunction(found) or name in WITH_ARGUMENTS
            parts.append(f"### {name}\n")
            if is_called:
                parts.append(f"`{name}{_arguments(found)}`\n")
            parts += _described(found)
            for kind in RETURNS.get(name, ()):
                parts += [f"#### {kind.__name__}\n", *_described(kind)]
    return "\n".join(parts)


def _described(found):
    parts = [_text(found)]
    for name in METHODS.get(found, "").split():
        member = getattr(found, name)
        call = name if isinstance(member, property) else name + _arguments(member)
        parts.append(f"`.{call}`: {_text(member)}")
    return parts


def _arguments(function):
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "self"]
    bare = [each.replace(annotation=each.empty) for each in own]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _text(found):
    """A docstring as Markdown: the entries under Args, Attributes and Raises become a list."""
    text = re.sub(r"^    (\**\w+): ", r"- `\1`: ", inspect.getdoc(found), flags=re.M)
    text = re.sub(r"^(Args|Attributes):\n", "", text.replace("\n        ", "\n  "), flags=re.M)
    return text.replace("Raises:\n- ", "It raises ") + "\n"
