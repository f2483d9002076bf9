"""An uncertain program, its scaling, and the one check of a plan."""
