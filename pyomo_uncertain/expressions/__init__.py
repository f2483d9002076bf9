"""The graph of an expression that is not affine in ξ: its ranges, monotonicity and value."""
