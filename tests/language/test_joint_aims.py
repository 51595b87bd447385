"""Joint values, and outcomes of some receivers."""

import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from persuasion_dsl import Audit, Game, InputError, Joint, Receiver, Table, loads, solve, verify
from persuasion_dsl.language.game import interaction_of, scaled
from persuasion_dsl.language.symmetry import alike_groups

VOTERS = """
states: {good: 0.3, bad: 0.7}
receivers:
  v: {count: 2, actions: {no: {votes: 0}, yes: {votes: 1}}, utility: {no: 0, yes: [1, -1]}}
  chair: {actions: {no: {votes: 0}, yes: {votes: 2}}, utility: {no: 0, yes: [1, -3]}}
sender: {joint: total.votes >= 2}
"""


def random_receivers(seed):
    rng = random.Random(seed)
    weights = [[rng.randint(-2, 3) for _ in range(2)] for _ in range(3)]
    priors = {"low": {"prior": [0.2, 0.6]}, "high": {"prior": [0.8, 0.4]}} if seed % 2 else {"low": 0.25, "high": 0.75}
    receivers = []
    for name, own in zip("abc", weights):
        types = {
            type_: (body if seed % 2 else {"prior": body}) | {"cost": rng.randint(1, 4)}
            for type_, body in priors.items()
        }
        actions = {"no": {"w": own[0]}, "yes": {"w": own[1]}}
        receivers.append(Receiver(name, actions=actions, types=types, utility={"no": 0, "yes": [2, "-cost"]}))
    return receivers, weights


@pytest.mark.filterwarnings("ignore:.*no formula uses the attribute")
@pytest.mark.parametrize("seed", range(4))
def test_a_joint_sender_is_the_same_as_its_table(seed):
    receivers, weights = random_receivers(seed)
    rows = {}
    for profile in itertools.product(range(2), repeat=3):
        total = sum(own[action] for own, action in zip(weights, profile))
        rows[tuple(["no", "yes"][action] for action in profile)] = [abs(total - 1) + profile[0], int(total > 2)]
    joint, table = (
        Game(states={"good": 0.4, "bad": 0.6}, receivers=receivers, sender=sender)
        for sender in (Joint(["abs(total.w - 1) + a", lambda total_w: total_w > 2]), Table(rows))
    )
    assert interaction_of(joint) is None
    plays = np.array(list(itertools.product(range(2), repeat=6)))
    assert (scaled(joint, True).sender_values(plays) == scaled(table, True).sender_values(plays)).all()
    solution = solve(joint, public=seed > 1)
    assert solution.value == pytest.approx(solve(table, public=seed > 1).value)
    assert verify(joint, solution)


def test_alike_receivers_stay_alike_and_the_game_survives_a_pickle():
    game = loads(VOTERS)
    assert alike_groups(game) == [[0, 1], [2]]
    assert pickle.loads(pickle.dumps(game)) == game != loads(VOTERS.replace(">= 2", ">= 3"))
    assert "total.votes = 4" in Audit(game).render("html")


def test_a_name_of_the_model_wins_over_total():
    game = loads("parameters: {total: 5}" + VOTERS.replace("total.votes >= 2", "total + 0 * chair.votes"))
    assert solve(game).value == pytest.approx(5)


def test_outcomes_that_are_joint_or_of_some_receivers():
    game = loads(
        VOTERS
        + """outcomes:
  passes: {joint: total.votes >= 2}
  all: {joint: total.votes + 1}
  small: {utility: votes, of: v}
  rest: {utility: votes, of: [chair]}"""
    )
    solution = solve(game, exact=True)
    outcomes = solution.outcomes
    assert interaction_of(game) is None
    assert outcomes["passes"] == Fraction(7, 10)
    assert outcomes["all"] == outcomes["small"] + outcomes["rest"] + 1
    assert verify(game, solution)


def test_a_bound_on_a_joint_outcome():
    game = loads(VOTERS + "outcomes: {wrong: {joint: {good: 0, bad: total.votes >= 2}, at_most: 0.1}}")
    solution = solve(game, exact=True)
    assert solution.exact_value == Fraction(2, 5)
    assert verify(game, solution)
    assert "affect each other" not in str(solution)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ("{joint: others.votes}", "write total.votes"),
        ("{joint: total.vote}", "did you mean 'votes'"),
        ("{joint: 1 / total.votes}", "when total.votes = 0"),
        ("{utility: total.votes}", "only `joint`"),
        ("{joint: v1, utility: 1}", "not both"),
        ("{joint: v1, of: v1}", "goes with `utility`"),
        ("{utility: 1, of: chairs}", "did you mean 'chair'"),
        ("{utility: 1, of: []}", "at least one"),
    ],
)
def test_faults_are_named(outcome, message):
    with pytest.raises(InputError, match=f"outcomes.x.*{message}"):
        loads(f"{VOTERS}outcomes: {{x: {outcome}}}")
