"""Write a program back into Pyomo: `uncertain.crisp` and `uncertain.sign_branches`."""
