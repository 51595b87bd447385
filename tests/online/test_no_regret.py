"""NoRegret's choice of minimiser, its step and its checkpoints."""

import numpy as np
import pyomo.environ as pyo
import pytest

from persuasion_dsl import FiniteDecisions, InputError, NoRegret, PolytopeDecisions, RegretMinimiser
from support import ROOT

LOSSES = {"walk": {"sun": 0, "rain": 5}, "bus": {"sun": 1, "rain": 3}, "taxi": {"sun": 4, "rain": 2}}
KINDS = [("full", "ogd"), ("bandit", "exp2"), ("bandit", "scrible")]


def trips(order=1, losses=LOSSES):
    names = list(losses)[::order]
    return FiniteDecisions(names, {day: [losses[name][day] for name in names] for day in ["sun", "rain"][::order]})


def travel(player, rounds):
    taken = []
    for _ in range(rounds):
        taken.append(player.proposal or player.propose())
        day = "rain" if player.rounds % 3 else "sun"
        player.observe(day if player.feedback == "full" else LOSSES[taken[-1]][day])
    return taken


@pytest.mark.parametrize(("feedback", "name"), KINDS)
@pytest.mark.parametrize("is_open", [False, True])
def test_a_resumed_player_plays_on_alike(feedback, name, is_open, tmp_path):
    player = NoRegret(trips(), feedback, minimiser=name, seed=3, step=0.05)
    travel(player, 20)
    if is_open:
        player.propose()
    player.save(tmp_path / "saved.json")
    assert travel(NoRegret.resume(trips(), tmp_path / "saved.json"), 20) == travel(player, 20)


@pytest.mark.parametrize(("feedback", "name"), KINDS)
def test_pinned_checkpoints_mean_the_same_in_another_order(feedback, name):
    path = ROOT / "tests" / "stored" / f"no_regret_{name}.json"
    one, other = (NoRegret.resume(trips(order), path) for order in (1, -1))
    assert (one.rounds, one.feedback) == (30, feedback)
    if name == "exp2":
        weights = [own.minimiser.weights for own in (one, other)]
        means = [own.probabilities() @ own.losses for own in weights]
    else:
        means = [own.minimiser.state()["losses" if name == "ogd" else "estimate"] for own in (one, other)]
    assert means[0] == pytest.approx(means[1][::-1]) != means[1]


def test_a_checkpoint_is_refused_for_other_losses_or_when_damaged(tmp_path):
    path = tmp_path / "saved.json"
    NoRegret(trips(), "bandit").save(path)
    with pytest.raises(InputError, match="other decisions or other losses"):
        NoRegret.resume(trips(losses=LOSSES | {"bus": {"sun": 1, "rain": 2.5}}), path)
    path.write_text(path.read_text().replace('"rounds": 0', '"rounds": 1'))
    with pytest.raises(InputError, match="checksum"):
        NoRegret.resume(trips(), path)


def test_exp2_learns_on_a_cube_with_too_many_corners_to_list(tmp_path):
    model, signs = pyo.ConcreteModel(), np.random.default_rng(0).normal(size=(8, 14))
    model.x = pyo.Var(range(14), bounds=(0, 1))
    losses = {f"c{at}": sum(sign * model.x[i] for i, sign in enumerate(row)) for at, row in enumerate(signs)}
    decisions, faced = PolytopeDecisions(model, losses), signs[:2].mean(axis=0)
    player, regrets = NoRegret(decisions, "bandit", seed=0), []
    for _ in range(600):
        loss = faced @ list(player.propose().values())
        assert sum(probability for probability, _ in player.mixture) == pytest.approx(1)
        player.observe(loss)
        regrets.append(loss - np.minimum(faced, 0).sum())
    assert np.mean(regrets[-100:]) < 0.5 * np.mean(regrets[:20])
    assert sum(regrets) < player.bound()
    player.save(tmp_path / "saved.json")
    assert NoRegret.resume(decisions, tmp_path / "saved.json").propose() == pytest.approx(player.propose())


def test_steps_and_names_are_checked():
    assert NoRegret(trips(), step=0.5).bound(8) == pytest.approx(5 * (2 / (2 * 0.5) + 0.5 * 8 / 2))
    for name in ("exp2", "scrible"):
        assert NoRegret(trips(), "bandit", minimiser=name, step=3).bound(8) is None
        assert NoRegret(trips(), "bandit", minimiser=name, step=1e-4).bound(8) > 0
    for wrong in ({"step": 0}, {"step": float("inf")}, {"step": "1"}, {"minimiser": "exp2"}):
        with pytest.raises(InputError):
            NoRegret(trips(), **wrong)


def test_a_users_minimiser_is_saved_if_it_says_how(tmp_path):
    class Leader(RegretMinimiser):
        def __init__(self, decisions, horizon):
            self.decisions, self.counts = decisions, [1, 0]

        def recommend(self, generator):
            return self.decisions.best(np.array(self.counts))

        def observe(self, feedback):
            self.counts[feedback] += 1

    path, player = tmp_path / "saved.json", NoRegret(trips(), minimiser=Leader, seed=0)
    travel(player, 9)
    with pytest.raises(InputError, match="needs the methods"):
        player.save(path)
    Leader.state, Leader.restore = lambda self: {"counts": self.counts}, lambda self, state: vars(self).update(state)
    player.save(path)
    assert NoRegret.resume(trips(), path, minimiser=Leader).minimiser.counts == [4, 6]
    with pytest.raises(InputError, match="needs your `minimiser`"):
        NoRegret.resume(trips(), path)
