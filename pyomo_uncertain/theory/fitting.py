"""Fit a family of distributions to an expert's points."""

import math
from collections.abc import Iterable

import numpy as np

from pyomo_uncertain._errors import ArgumentError
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.normal import SCALE, Lognormal, Normal
from pyomo_uncertain.theory.piecewise import Empirical, Linear, Zigzag


def fit(
    family: type[Distribution],
    values: Iterable[float],
    beliefs: Iterable[float],
    method: str = "least_squares",
) -> Distribution:
    """The distribution of a family that best matches an expert's points.

    Args:
        family: `Linear`, `Zigzag`, `Normal` or `Lognormal`. `Empirical` keeps the points.
        values: The values that the expert was asked about.
        beliefs: For each value, the belief that the quantity is at most that value.
        method: "least_squares" minimises Σ (Φ(value) - belief)², globally. "moments" matches the
            mean and variance of the `Empirical` through the points, and for `Zigzag` its skewness.
    """
    if family not in (Linear, Zigzag, Normal, Lognormal, Empirical):
        raise ArgumentError(
            f"{family!r} cannot be fitted. Give one of the classes Linear, Zigzag, Normal, "
            "Lognormal and Empirical."
        )
    if method not in ("least_squares", "moments"):
        raise ArgumentError(f"method is {method!r}. Use 'least_squares' or 'moments'.")
    points = Empirical(values, beliefs)
    if family is Empirical:
        return points
    needed = 3 if family is Zigzag else 2
    if len(set(points.values)) < needed or points.beliefs[0] == points.beliefs[-1]:
        raise ArgumentError(
            f"These points do not determine a {family.__name__}. Give at least {needed} different "
            "values, with beliefs that are not all the same."
        )
    # Beyond these limits, the third moment would overflow or underflow.
    if not 1e-100 < points.values[-1] - points.values[0] < 1e100:
        raise ArgumentError("The values are too far apart or too close to fit. Change their unit.")
    if family is Lognormal and points.values[0] <= 0:
        raise ArgumentError(
            f"The point ({points.values[0]:g}, {points.beliefs[0]:g}) is not positive, as a "
            "Lognormal is. Leave it out, or fit another family."
        )
    return _by_moments(family, points) if method == "moments" else _by_squares(family, points)


def _by_squares(family: type[Distribution], points: Empirical) -> Distribution:
    from pyomo_uncertain.theory.least_squares import best_line, best_logistic, best_zigzag

    x, beliefs = np.array(points.values), np.array(points.beliefs)
    x = np.log(x) if family is Lognormal else x
    start, span = x[0], x[-1] - x[0]
    unit_x = (x - start) / span
    if family is Linear:
        return Linear(*(start + span * best_line(unit_x, beliefs)))
    if family is Zigzag:
        return Zigzag(*(start + span * best_zigzag(unit_x, beliefs)))
    centre, scale = best_logistic(unit_x, beliefs)
    made = Normal if family is Normal else Lognormal
    return made(start + span * centre, span * scale / SCALE)


def _by_moments(family: type[Distribution], points: Empirical) -> Distribution:
    from scipy.optimize import brentq

    mean, deviation = points.mean(), math.sqrt(points.var())
    if family is Linear:
        return Linear(mean - math.sqrt(3) * deviation, mean + math.sqrt(3) * deviation)
    if family is Normal:
        return Normal(mean, deviation)
    if family is Lognormal:
        # With angle = √3·sigma, the second moment over the squared mean is tan(angle) / angle.
        ratio = 1 + (deviation / mean) ** 2
        angle = brentq(lambda a: math.tan(a) / a - ratio, 1e-12, math.pi / 2 - 1e-12, xtol=1e-15)
        return Lognormal(math.log(mean * math.sin(angle) / angle), angle / math.sqrt(3))

    def skewness(shape: Zigzag | Empirical) -> float:
        return float(shape._central_moment(3) / shape.var() ** 1.5)

    wanted, most = skewness(points), skewness(Zigzag(0, 0, 1))
    if abs(wanted) > most:
        raise ArgumentError(
            f"The points have the skewness {wanted:.3g}, and no Zigzag goes past ±{most:.3g}. "
            "Use method='least_squares', or another family."
        )
    middle = brentq(lambda b: skewness(Zigzag(0, b, 1)) - wanted, 0, 1, xtol=1e-15)
    shape = Zigzag(0, middle, 1)
    stretch = deviation / math.sqrt(shape.var())
    return Zigzag(*(mean + stretch * (corner - shape.mean()) for corner in (0, middle, 1)))
