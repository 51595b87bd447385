"""A learner against simulated receivers, and its regret."""
