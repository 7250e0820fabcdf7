"""Plots, summaries in words, and the files that a run writes."""
