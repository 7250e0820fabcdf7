"""Covariate maps: from their sources to one grid, and from there to a model."""
