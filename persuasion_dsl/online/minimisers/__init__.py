"""Regret minimisers, which know nothing of persuasion."""
