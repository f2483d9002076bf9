"""Sparse matrices, affine maps and the plain linear program."""
