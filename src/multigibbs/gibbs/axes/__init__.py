"""Shared axes: what many types' scores have in common, such as a habitat that nobody mapped."""
