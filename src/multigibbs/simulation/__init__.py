"""Simulated patterns: Gibbs, Poisson, Thomas, log-Gaussian Cox, and random shifts."""
