"""The fit from end to end, and its labelled result."""
