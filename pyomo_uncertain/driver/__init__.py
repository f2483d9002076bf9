"""`solve`: from a model to a Result, by the engine, the paper's enumeration or another solver."""
