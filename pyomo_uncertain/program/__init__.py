"""An uncertain program as arrays, and its crisp form at given levels of belief."""
