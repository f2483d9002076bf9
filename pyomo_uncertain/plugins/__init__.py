"""Pyomo's two solver interfaces, and what a solver object caches between solves."""
