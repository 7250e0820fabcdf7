"""From users' files and frames to patterns, windows and maps."""
