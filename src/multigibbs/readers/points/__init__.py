"""From a table of trees or cells to a pattern."""
