# The public names, as type checkers see them. __init__.py imports the same ones lazily.
from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.analysis.belief import belief
from pyomo_uncertain.analysis.explain import explain
from pyomo_uncertain.analysis.max_belief import max_belief
from pyomo_uncertain.analysis.report import report
from pyomo_uncertain.analysis.sensitivity import sensitivity
from pyomo_uncertain.analysis.sweep import sweep
from pyomo_uncertain.benchmarking.bench import bench
from pyomo_uncertain.driver.solve import solve
from pyomo_uncertain.files.read_model import read_model
from pyomo_uncertain.files.tables.beliefs import read_beliefs
from pyomo_uncertain.files.write_crisp import write_crisp
from pyomo_uncertain.modeling.constraint import UncertainConstraint, UncertainConstraintList
from pyomo_uncertain.modeling.functions import (
    distribution_of,
    entropy,
    expected,
    maximum,
    minimum,
    quantile,
    semivariance,
    variance,
)
from pyomo_uncertain.modeling.objective import UncertainObjective
from pyomo_uncertain.modeling.param import UncertainParam
from pyomo_uncertain.plots.distribution import plot_distribution
from pyomo_uncertain.plots.tree import plot_tree
from pyomo_uncertain.results.result import Result
from pyomo_uncertain.theory.criteria import Expected, Hurwicz, TailValueAtRisk, ValueAtRisk
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.fitting import fit
from pyomo_uncertain.theory.mixture import combine
from pyomo_uncertain.theory.normal import Lognormal, Normal
from pyomo_uncertain.theory.piecewise import Empirical, Linear, Zigzag
from pyomo_uncertain.transformations.nominal.arguments import Coefficient, Relative
from pyomo_uncertain.transformations.nominal.make_uncertain import make_uncertain

__all__ = [
    "Coefficient",
    "Distribution",
    "Empirical",
    "Expected",
    "Hurwicz",
    "Linear",
    "Lognormal",
    "ModelError",
    "Normal",
    "Relative",
    "Result",
    "TailValueAtRisk",
    "UncertainConstraint",
    "UncertainConstraintList",
    "UncertainObjective",
    "UncertainParam",
    "ValueAtRisk",
    "Zigzag",
    "belief",
    "bench",
    "combine",
    "distribution_of",
    "entropy",
    "expected",
    "explain",
    "fit",
    "make_uncertain",
    "max_belief",
    "maximum",
    "minimum",
    "plot_distribution",
    "plot_tree",
    "quantile",
    "read_beliefs",
    "read_model",
    "report",
    "semivariance",
    "sensitivity",
    "solve",
    "sweep",
    "variance",
    "write_crisp",
]
