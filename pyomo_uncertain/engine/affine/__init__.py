"""Solve a program that is affine in ξ and in x, through its crisp form."""
