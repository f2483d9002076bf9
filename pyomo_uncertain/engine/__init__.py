"""Solve a program, and prove the answer. Nothing here knows Pyomo."""
