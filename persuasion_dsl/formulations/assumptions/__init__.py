"""The programs for assumptions other than the standard model's, a module for each."""
