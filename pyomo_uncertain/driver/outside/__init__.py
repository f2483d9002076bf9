"""Solve with one of Pyomo's solvers in place of HiGHS, and check what it says."""
