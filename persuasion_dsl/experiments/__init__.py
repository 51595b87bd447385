"""Sweeps and comparisons, and the workers that run them."""
