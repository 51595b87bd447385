"""exp2, thompson and the baselines; and forgetting, batches and bold steps in Algorithm 1's learners."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Additive, Game, InputError, Receiver, learn, learner, load, resume
from persuasion_dsl.language.game import with_margin
from persuasion_dsl.online.learners.strategy import Reaction, Settings
from persuasion_dsl.online.learners.table import STRATEGIES
from persuasion_dsl.online.learners.thompson import DirichletPosterior
from persuasion_dsl.online.minimisers.exp2_weights import MOST_LEVERAGE, Exp2Weights
from persuasion_solvers.backends import Solver
from support import ROOT

GAME = load("subscribers")
CITIZEN, CRITIC = 0, 2


def strategy(name, game=GAME, feedback="partial", step=None, memory=None):
    return STRATEGIES[name](Settings(game, feedback, None, 0, Solver(), step, "auto", memory))


def drive(sender, types, batch=1):
    """The expected utility of each proposal. A reader's reaction is drawn from the scheme's own table."""
    values = []
    for number, type_ in enumerate(types):
        rng = np.random.default_rng([5, number])
        scheme, seen = sender.propose(rng), []
        for _ in range(batch):
            told = np.array(list(scheme.draw(GAME.states[rng.integers(3)], rng)["reader"].values()))
            reaction = Reaction(GAME, told, told[[type_]], (told == told[type_],), float(told[type_] == "subscribe"))
            seen.append((type_,) if sender.name == "ogd" else reaction)
        sender.observe_batch(seen)
        values.append(scheme.scaled_value((type_,)))
    return np.array(values)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 5))
def test_exp2s_estimates_meet_what_its_proof_assumes(seed, count, size):
    rng = np.random.default_rng(seed)
    losses = rng.integers(0, 3, (count, size)) / 2  # often flat, with repeats
    weights, dimension = Exp2Weights(losses, True, None, None), np.linalg.matrix_rank(losses - losses[0])
    for _ in range(30):
        (played,) = weights.draw(rng, 1)
        weights.update(played, losses[played, 0])
    probabilities, truth = weights.probabilities(), losses[:, -1]
    estimates = np.array([weights.estimate(played, loss) for played, loss in enumerate(truth)])
    assert np.ptp(probabilities @ estimates - truth) < 1e-9
    variances = estimates**2 @ probabilities - (estimates @ probabilities) ** 2
    assert probabilities @ variances <= dimension + 1e-9
    if dimension:
        assert np.ptp(estimates, axis=1).max() <= 4 * MOST_LEVERAGE * dimension / weights._exploration(31)


@pytest.mark.parametrize(("name", "most"), [("exp2", 0.1), ("thompson", 0.04)])
def test_regret_is_a_fraction_of_silences(name, most):
    run = learn(GAME, "partial", name, rounds=600)
    assert run.regret < most * 600 < 19 / 30 * 600 / 5
    assert run.bound is None if name == "thompson" else run.regret < run.bound


def test_exp2_adds_the_best_reply_to_a_sample_that_lacks_it():
    sender = strategy("exp2")
    poor = np.flatnonzero(sender.weights.losses[:, CRITIC] > 0.5)
    sender.schemes = [sender.schemes[at] for at in poor]
    sender.weights = Exp2Weights(sender.weights.losses[poor], False, None, None)
    assert drive(sender, [CRITIC] * 1100)[-50:].mean() > 0.7
    assert sender.comparator({(CRITIC,): 1}) < 0.5


def test_the_gibbs_chain_has_the_posteriors_mean():
    posterior, rng, samples = DirichletPosterior(3), np.random.default_rng(0), []
    for possible in [[1, 1, 0]] * 4 + [[0, 1, 1]] * 2 + [[1, 0, 0]]:
        posterior.add(np.array(possible, bool))
    for _ in range(400):
        posterior.sample = posterior.resampled(rng)
        samples.append(posterior.sample)
    flat = rng.dirichlet([1, 1, 1], 100_000)
    likelihoods = (1 - flat[:, 2]) ** 4 * (1 - flat[:, 0]) ** 2 * flat[:, 0]
    assert np.mean(samples, axis=0) == pytest.approx(likelihoods @ flat / likelihoods.sum(), abs=0.03)


def test_thompson_lists_no_profiles():
    types = {"keen": {"utility": {"no": 0, "yes": [1, -1]}}, "wary": {"utility": {"no": 0, "yes": [1, -3]}}}
    crowd = Receiver("user", count=40, actions=["no", "yes"], types=types)
    game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[crowd], sender=Additive({"no": 0, "yes": 1}))
    sender = learner(game, "partial", "thompson", seed=0)
    for _ in range(3):
        signals = sender.propose().draw("bad")
        sender.observe("bad", signals, {name: signal["keen"] for name, signal in signals.items()})
    assert sender.rounds == 3


@pytest.mark.parametrize("feedback", ["full", "partial", "reporting"])
def test_the_baselines_earn_their_known_values(feedback):
    types = ["citizen"] + ["fan"] * 2 + ["critic"] * 7  # the prior
    best = 589 / 780 if feedback == "reporting" else 19 / 30
    silence, prior_best = (learn(GAME, feedback, name, types=types) for name in ("silence", "prior-best"))
    assert (silence.regret, prior_best.regret) == pytest.approx((10 * best, 0), abs=1e-6)
    assert silence.bound is prior_best.bound is None


def test_silence_meets_a_margin_or_says_who_is_in_the_way():
    strategy("silence", with_margin(GAME, Fraction(1, 3)))  # The critic loses just that by subscribing.
    with pytest.raises(InputError, match=r"reader of type 'critic' gains only 0.333333 by 'pass'"):
        strategy("silence", with_margin(GAME, 0.34))


@pytest.mark.parametrize("name", ["exp2", "thompson", "prior-best"])
def test_a_margin_is_honoured(name):
    scheme = strategy(name, with_margin(GAME, 0.25)).propose(np.random.default_rng(0))
    for signal in scheme.signals():
        for type_, (_, gains) in zip(GAME.receivers[0].types, GAME.receivers[0].utility):
            lead = np.array(gains, float) @ list(signal.posterior.values())
            assert (lead if signal[type_] == "subscribe" else -lead) > 0.25 - 1e-6


def test_scrible_adds_a_batch_at_its_one_probe_and_fades_the_past():
    sender = strategy("scrible", memory=50)
    drive(sender, [CRITIC] * 5)
    sender.propose(np.random.default_rng(0))
    before = sender.minimiser.state()
    sender.observe_batch([Reaction(GAME, None, None, (np.ones(3, bool),), utility) for utility in (0, 1, 0)])
    expected = np.exp(-3 / 50) * np.array(before["estimate"]) + 2 * 3 * np.array(before["probe"])  # 2 losses, D = 3
    assert sender.minimiser.state()["estimate"] == pytest.approx(expected)
    assert sender.bound(8) is None


@pytest.mark.parametrize(("name", "feedback"), [("ogd", "full"), ("exp2", "partial"), ("thompson", "partial")])
def test_with_a_memory_batches_follow_a_switch(name, feedback):
    sender = strategy(name, feedback=feedback, memory=200)
    values = drive(sender, [CITIZEN] * 150 + [CRITIC] * 100, batch=8)
    # The best scheme for citizens earns 1/5 from a critic, and the best for critics 5/6.
    assert values[110:150].mean() > 0.55 < values[-40:].mean()
    assert (sender.bound(10) is None) == (name != "ogd")


@pytest.mark.parametrize("step", [0.5, 1e6])
def test_scrible_takes_any_step_and_says_that_its_bound_is_void(step):
    sender = strategy("scrible", step=step)
    drive(sender, [CRITIC] * 150)
    sender.propose(np.random.default_rng(0)).check()
    assert sender.bound(150) is None and "void" in sender.guarantee


def go_on(sender, rounds):
    values = []
    for _ in range(rounds):
        scheme, state = sender.proposal or sender.propose(), sender.game.states[sender.rounds % 2]
        signals = scheme.draw(state)
        sender.observe(state, signals, {name: list(signal.values())[-1] for name, signal in signals.items()})
        values.append(scheme.scaled_value())
    return values


@pytest.mark.parametrize("name", ["exp2", "thompson", "silence", "prior-best"])
def test_a_checkpoint_continues_as_if_nothing_had_happened(name, tmp_path):
    sender = learner(GAME, "partial", name, seed=0)
    go_on(sender, 8)
    sender.propose()
    sender.save(tmp_path / "saved.json")
    assert go_on(resume(GAME, tmp_path / "saved.json"), 8) == pytest.approx(go_on(sender, 8))


def test_thompson_resumes_on_listed_profiles(tmp_path):
    game = load("adoption")
    learn(game, "partial", "thompson", rounds=4, checkpoint=tmp_path / "saved.json")
    state = json.loads((tmp_path / "saved.json").read_text())["content"]["learner"]["state"]
    assert resume(game, tmp_path / "saved.json")._strategy.state() == state


@pytest.mark.parametrize("name", ["exp2", "thompson", "silence", "prior-best"])
def test_pinned_checkpoints_open_whole(name):
    path = ROOT / "tests" / "stored" / f"subscribers_{name}.json"
    sender = resume(GAME, path)
    assert sender._strategy.state() == json.loads(path.read_text())["content"]["learner"]["state"]
    go_on(sender, 2)
    assert sender.rounds == 22
