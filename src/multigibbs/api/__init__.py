"""The analyses' entry points: they document the arguments, and return a result class."""
