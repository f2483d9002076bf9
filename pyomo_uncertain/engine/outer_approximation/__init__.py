"""Solve a nested program by a sequence of affine relaxations."""
