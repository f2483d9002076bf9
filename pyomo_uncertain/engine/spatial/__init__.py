"""Spatial branch and bound, for a mean that is not convex in a few variables."""
