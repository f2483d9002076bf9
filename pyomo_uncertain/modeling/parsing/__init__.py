"""Parse Pyomo's expressions into coefficients, or into an expression graph."""
