"""Turn a program into a simpler one, and map a solution of that back."""
