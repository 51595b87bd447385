"""The problem to be solved: a game, a solution concept, and the features that they use."""
