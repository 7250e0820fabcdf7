"""Windows, patterns, maps on a grid, rings of distance, and the search for neighbours."""
