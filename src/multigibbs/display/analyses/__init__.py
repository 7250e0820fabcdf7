"""A declaration for each analysis: what its results say, show and write."""
