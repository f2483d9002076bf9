"""Reduce an infeasible set of rows to a small one in which each row is needed."""
