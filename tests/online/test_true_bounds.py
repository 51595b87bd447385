"""A bound holds against every policy, or it is None."""

import pytest

from persuasion_dsl import learn, learner, load, resume, solve
from persuasion_dsl.language.game import reweighted, scaled
from persuasion_dsl.online.learners.table import learners_for
from persuasion_dsl.online.simulation.learning import play_batch
from persuasion_dsl.online.simulation.population import Population, Visit
from support import one_receiver

ROUNDS = 10
GAMES = {"listed": one_receiver(3, 3, 3), "sampled": one_receiver(7, 3, 3), "voters": load("crowd")}
CASES = [
    (size, feedback, name)
    for size, game in GAMES.items()
    for feedback in ("full", "partial", "reporting")
    for name in learners_for(game, feedback)
    if size != "voters" or feedback == "reporting"
]


@pytest.mark.parametrize(("size", "feedback", "name"), CASES)
def test_no_regret_passes_a_bound_live_or_simulated(size, feedback, name):
    game = GAMES[size]
    profile = tuple(len(player.types) - 1 for player in game.receivers)
    sender, population = learner(game, feedback, name, seed=0), Population(game)
    earned = sum(play_batch(sender, population, [Visit(profile, 0)])[0].expected for _ in range(ROUNDS))
    best = solve(reweighted(game, {profile: 1}), reporting=feedback == "reporting").policy.scaled_value(profile)
    run = learn(game, feedback, name, types=[[player.types[-1] for player in game.receivers]] * ROUNDS)
    unproved = name in ("thompson", "silence", "prior-best")
    assert run.bound is None if unproved else run.regret <= run.bound
    if unproved or (size == "sampled" and name in ("action-hedge", "exp2")):
        assert sender.bound() is None and sender.guarantee.startswith("none")
    else:
        assert scaled(game).unit * (ROUNDS * best - earned) <= sender.bound()


def test_a_learner_that_starts_from_one_scheme_claims_no_bound(tmp_path):
    game = load("censorship", qualities=40, costs=40)
    sender = learner(game, "partial")
    sender.save(tmp_path / "saved")
    assert sender.bound(16) is None and resume(game, tmp_path / "saved").bound(16) is None
    assert "too many to list" in sender.guarantee
    run = learn(game, "partial", types=[game.receivers[0].types[-5]] * ROUNDS)
    assert 0 < run.regret <= run.bound + 1e-9
