"""The persuasive polytope, for private or public signals."""
