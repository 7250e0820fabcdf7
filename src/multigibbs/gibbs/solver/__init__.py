"""Penalised logistic regression on design blocks, by proximal Newton steps."""
