"""The ``multigibbs`` command."""
