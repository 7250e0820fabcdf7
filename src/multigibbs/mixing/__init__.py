"""The mixing model: the types of points, given where the points are."""
