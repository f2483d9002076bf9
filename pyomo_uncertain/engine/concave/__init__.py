"""The search over the signs of concave splits: the methods `branch` and `milp`."""
