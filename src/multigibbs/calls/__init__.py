"""The Python that repeats a run, recorded as the user's calls are made."""
