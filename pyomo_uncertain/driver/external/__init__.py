"""Run a solver other than HiGHS through Pyomo, and check what it claims."""
