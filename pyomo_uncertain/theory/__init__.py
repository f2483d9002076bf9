"""Uncertainty theory: distributions, criteria and fitting. Knows no optimisation."""
