"""Statistical tools that belong to no one analysis."""
