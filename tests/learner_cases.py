"""Learners and games that several test files share."""

import numpy as np

from persuasion_dsl import load
from persuasion_dsl.language.game import scaled
from persuasion_dsl.online.simulation.learning import play_batch
from persuasion_dsl.online.simulation.population import Population, Visit
from support import ROOT

LEARNERS = [
    ("full", "ogd"),
    ("partial", "action-hedge"),
    ("partial", "scrible"),
    ("reporting", "menu-gradient"),
    ("reporting", "ftrl"),
]


OPPOSED = """
states: [left, right]
receivers:
  r:
    count: %d
    actions: [no, yes]
    types: {a: {utility: {no: 0, yes: [1, -1.5]}}, b: {utility: {no: 0, yes: [-1.5, 1]}}}
sender: {anonymous: count == n}
"""


def drive(sender, rounds):
    """Play on against types and states that depend only on the round, and return the expected utilities."""
    population, profiles = Population(sender.game), scaled(sender.game).profiles[0].tolist()
    states = np.flatnonzero(scaled(sender.game).prior).tolist()
    turns = range(sender.rounds, sender.rounds + rounds)
    visits = [Visit(tuple(profiles[now * now % 7 % len(profiles)]), states[now % len(states)]) for now in turns]
    return [play_batch(sender, population, [visit])[0].expected for visit in visits]


STORED = ROOT / "tests" / "stored"


GAME = load(STORED / "model.yaml")
