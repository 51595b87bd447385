"""Pictures of solutions, runs and experiments."""
