"""Cross-K curves, and Monte Carlo envelope tests of every ordered pair."""
