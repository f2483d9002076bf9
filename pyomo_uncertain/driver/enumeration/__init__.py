"""The paper's algorithm, which is the method `enumerate`."""
