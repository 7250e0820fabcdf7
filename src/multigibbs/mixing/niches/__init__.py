"""Niches: the compartments of a tissue, found from the types of its points."""
