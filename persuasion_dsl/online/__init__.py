"""No-regret learning. Each part imports only those before it:

decisions, minimisers, rounds, no_regret, applications, learners, checkpoints, live, simulation.
"""
