"""Files in CPLEX's LP format."""
