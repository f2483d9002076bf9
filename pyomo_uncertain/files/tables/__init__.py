"""CSV tables: experts' answers, and the distributions of a file model."""
