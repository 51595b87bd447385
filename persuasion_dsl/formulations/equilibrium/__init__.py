"""The Bayes correlated equilibrium, for receivers who affect each other."""
