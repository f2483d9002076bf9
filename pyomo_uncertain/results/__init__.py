"""The Result of a solve, its values and its tables, and how it is loaded into a model."""
