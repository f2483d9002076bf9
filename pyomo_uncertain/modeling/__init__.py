"""The Pyomo components, reading a model into a program, and the two transformations."""
