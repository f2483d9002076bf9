"""A Pyomo model into a program."""
