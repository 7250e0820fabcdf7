"""Stores, task running and kernel compilation, shared by every stage."""
