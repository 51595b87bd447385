"""The value and the scheme as formulas in a model's parameters."""
