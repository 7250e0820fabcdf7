"""Stores, tasks, resources, progress, seeds and kernel compilation."""
