"""Private or public signals in games that turn on a posterior mean."""
