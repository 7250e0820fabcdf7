"""Repeated censuses of one plot: from their tables to each tree's fate and growth."""
