"""Solving arrays with HiGHS. Knows no Pyomo."""
