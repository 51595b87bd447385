"""The method `one-mean`: a formula of one posterior mean."""
