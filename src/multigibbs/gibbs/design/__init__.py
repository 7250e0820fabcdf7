"""From a pattern to sparse design blocks in a store."""
