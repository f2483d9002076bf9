"""Solve one LP or MILP, and return only what is proved, or trusted by a stated rule."""
