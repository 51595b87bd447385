"""A learner's own estimate, and learners that start from one."""

import numpy as np
import pytest
from pandas import DataFrame

from learner_cases import STORED
from persuasion_dsl import InputError, estimate, learn, learner, load, resume
from persuasion_dsl.language.game import scaled

GAME = load("subscribers")
TYPES = list(GAME.receivers[0].types)
REVEALING = {state: {state: 1} for state in GAME.states}
CITIZENS = estimate(
    GAME,
    DataFrame({"message": ["news", "sport", "arts"] * 999, "reader": ["subscribe", "pass", "pass"] * 999}),
    REVEALING,
)
WARM = [("full", "ftpl"), ("full", "ogd"), ("partial", "thompson"), ("partial", "action-hedge"), ("reporting", "ogd")]


def play(sender, types, rng):
    for type_ in types:
        state, policy = str(rng.choice(GAME.states)), sender.propose()
        if sender.feedback == "partial":
            signals = policy.draw(state)
            sender.observe(state, signals, signals["reader"][type_])
        else:
            sender.observe(type_)


@pytest.mark.parametrize("feedback, name", WARM)
def test_a_warm_start_plays_what_is_best_for_the_history(feedback, name, tmp_path):
    best = learn(GAME, "full", types=["citizen"]).best_in_hindsight
    sender = learner(GAME, feedback, name, seed=0, history=CITIZENS)
    assert scaled(GAME).in_user_units(sender.propose().scaled_value((0,))) > 0.9 * best  # Some of them explore.
    sender.save(tmp_path / "saved.json")
    again = resume(GAME, tmp_path / "saved.json")
    assert again.bound(9) == sender.bound(9) and (sender.bound(9) is None) == (name != "ogd")
    assert again.estimate().shares == CITIZENS.shares and (again.rounds, again.estimate().rounds) == (0, 2997)


@pytest.mark.parametrize("feedback, name", WARM[:4])
def test_a_long_log_that_shows_nothing_is_soon_unlearned(feedback, name):
    silent = {state: {"nothing": 1} for state in GAME.states}
    history = estimate(GAME, DataFrame({"message": "nothing", "reader": ["pass"] * 50_000}), silent)
    sender = learner(GAME, feedback, name, seed=0, history=history)
    play(sender, ["citizen"] * 120, np.random.default_rng(0))
    assert sender.propose().scaled_value((0,)) > 0.8 * learn(GAME, "full", types=["citizen"]).best_in_hindsight


@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_seen_types_are_estimated_by_their_frequencies(feedback):
    sender = learner(GAME, feedback)
    play(sender, ["fan"] * 5 + ["critic"] * 15, np.random.default_rng(0))
    assert sender.estimate().shares == {"reader": {"citizen": 0, "fan": 0.25, "critic": 0.75}}


def test_a_learner_that_sees_actions_covers_the_true_shares():
    sender, rng, truth = learner(GAME, "partial", "exp2", seed=0), np.random.default_rng(1), [0.5, 0.3, 0.2]
    play(sender, rng.choice(TYPES, 600, p=truth).tolist(), rng)
    intervals = list(sender.estimate().intervals["reader"].values())
    assert all(low <= share <= high for share, (low, high) in zip(truth, intervals))
    assert min(high - low for low, high in intervals) < 0.4


def test_an_older_checkpoint_says_which_rounds_its_estimate_lacks():
    sender = resume(GAME, STORED / "subscribers_thompson.json")
    assert f"The first {sender.rounds} rounds are left out" in str(sender.estimate())


def test_a_history_that_cannot_be_used_is_refused():
    with pytest.raises(InputError, match="exp2 cannot start from a history; choose from action-hedge, thompson"):
        learner(GAME, "partial", "exp2", history=CITIZENS)
    with pytest.raises(InputError, match="does not fit this game: the evidence is about other receivers"):
        learner(load("shoppers"), "full", history=CITIZENS)
    with pytest.raises(InputError, match="must be what `estimate` returned, not str"):
        learner(GAME, "full", history="visits.csv")
