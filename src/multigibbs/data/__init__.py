"""Patterns, windows and covariate maps, and the readers that make them."""
