"""Checks on a table as a whole: what its rows are, and whether they make one pattern."""
