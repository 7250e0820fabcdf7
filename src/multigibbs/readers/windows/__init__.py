"""A plot's outline, from bounds, a polygon or a file."""
