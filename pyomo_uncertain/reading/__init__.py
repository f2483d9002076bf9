"""Read a Pyomo model into a program, which is the same model as arrays."""
