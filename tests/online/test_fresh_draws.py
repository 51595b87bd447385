"""Live draws are fresh unless the user gives a seed. Each test fails by chance less than once in 10^9 runs."""

import pickle
import subprocess
import sys

import pytest

from learner_cases import GAME, STORED
from persuasion_dsl import FiniteDecisions, InputError, NoRegret, learn, learner, load, resume
from support import ROOT

TRIAL, SUBSCRIBERS = load("prosecutor"), load("subscribers")
PENNIES = FiniteDecisions(["heads", "tails"], {"heads": [0, 1], "tails": [1, 0]})


def verdicts(policy, count=100, **rng):
    """For the innocent, whom the best scheme convicts with probability 3/7."""
    if hasattr(policy, "draws"):
        return [next(iter(policy.draw("innocent", **rng)["judge"].values())) for _ in range(count)]
    return [policy.draw("innocent", TRIAL.receivers[0].types, **rng)["judge"] for _ in range(count)]


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_a_server_that_resumes_for_each_request_keeps_its_promise(feedback, is_open, tmp_path):
    sender = learner(TRIAL, feedback, "prior-best")
    if is_open:
        sender.propose()
    sender.save(tmp_path / "saved")
    senders = (resume(TRIAL, tmp_path / "saved") for _ in range(60))
    told = {verdicts(own.proposal or own.propose(), 1)[0] for own in senders}
    assert told == {"acquit", "convict"}


def test_learners_and_copies_of_a_proposal_draw_apart_and_as_promised():
    first, second = (learner(TRIAL, "full", "prior-best").propose() for _ in range(2))
    assert verdicts(first) != verdicts(second)
    assert verdicts(pickle.loads(pickle.dumps(first))) != verdicts(first)
    assert verdicts(first, 4_000).count("convict") / 4_000 == pytest.approx(3 / 7, abs=0.06)
    assert all(verdicts(first, 1, rng=seed) == verdicts(second, 1, rng=seed) for seed in range(20))


FORKING = """
import os
from persuasion_dsl import FiniteDecisions, NoRegret, learner, load
scheme = learner(load("prosecutor"), "full", "prior-best").propose()
player = NoRegret(FiniteDecisions("ht", {"h": [0, 1], "t": [1, 0]}), "bandit")
child = os.fork()
if child:
    os.waitpid(child, 0)
print([scheme.draw("innocent")["judge"].index for _ in range(100)])
print([(player.propose(), player.observe(0.5)) for _ in range(100)])
"""


def test_a_forked_process_draws_apart_from_its_parent():
    lines = subprocess.check_output([sys.executable, "-c", FORKING], text=True, cwd=ROOT).splitlines()
    assert len(lines) == len(set(lines)) == 4


@pytest.mark.parametrize("name", ["exp2", "scrible", "thompson"])
def test_a_learners_own_choice_is_fresh_but_an_open_round_is_kept(name, tmp_path):
    def offered(policy):
        return tuple(round(float(policy.scaled_value((type_,))), 5) for type_ in range(3))

    learner(SUBSCRIBERS, "partial", name).save(tmp_path / "saved")
    sender = resume(SUBSCRIBERS, tmp_path / "saved")
    first = offered(sender.propose())
    assert any(offered(resume(SUBSCRIBERS, tmp_path / "saved").propose()) != first for _ in range(400))
    sender.save(tmp_path / "saved")
    assert offered(resume(SUBSCRIBERS, tmp_path / "saved").proposal) == first


def test_no_regret_is_fresh_but_an_open_round_is_kept(tmp_path):
    NoRegret(PENNIES, "bandit").save(tmp_path / "saved")
    players = [NoRegret.resume(PENNIES, tmp_path / "saved") for _ in range(50)]
    assert {player.propose() for player in players} == {"heads", "tails"}
    for player in players:
        player.save(tmp_path / "saved")
        NoRegret.resume(PENNIES, tmp_path / "saved").save(tmp_path / "saved")
        assert NoRegret.resume(PENNIES, tmp_path / "saved").proposal == player.proposal


@pytest.mark.parametrize("seed", [0, 5])
def test_a_chosen_seed_goes_on_where_it_stopped(seed, tmp_path):
    sender, twin = (learner(TRIAL, "full", "prior-best", seed=seed) for _ in range(2))
    assert verdicts(sender.propose()) == verdicts(twin.propose())
    sender.save(tmp_path / "saved")
    assert verdicts(resume(TRIAL, tmp_path / "saved").proposal) == verdicts(twin.proposal)
    NoRegret(PENNIES, seed=seed).save(tmp_path / "saved")
    assert NoRegret.resume(PENNIES, tmp_path / "saved").seed == seed


def test_a_stored_seed_of_zero_counts_only_if_it_was_chosen():
    assert {resume(GAME, path).seed for path in STORED.glob("checkpoint*.json")} == {None}
    scheme = resume(TRIAL, STORED / "seeded_prior-best.json").proposal
    twin = learner(TRIAL, "full", "prior-best", seed=0).propose()
    assert scheme.generator.random() == twin.generator.random(4)[-1]  # It was saved after three draws.


def test_a_stored_open_round_keeps_its_fresh_decision():
    player = NoRegret.resume(PENNIES, STORED / "unseeded_no_regret.json")
    assert (player.seed, player.proposal) == (None, "tails")


def test_a_simulation_keeps_its_seed_to_itself(tmp_path):
    learn(TRIAL, "full", rounds=3, seed=7, checkpoint=tmp_path / "saved")
    assert resume(TRIAL, tmp_path / "saved").seed is None
    longer = learn(TRIAL, "full", "ogd", rounds=30, seed=7, checkpoint=tmp_path / "saved")
    assert longer.seed == 7
    with pytest.raises(InputError, match="seed must be"):
        learn(TRIAL, "full", rounds=3, seed=None)
