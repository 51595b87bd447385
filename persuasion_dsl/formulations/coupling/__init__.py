"""The coupling LP: the sender's best joint draw of actions with given marginals."""
