"""What a user declares: the components, and their value at a point."""
