"""Learners on models with beliefs, members, ranges, outcomes and senders who care about types."""

import itertools
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Additive, Game, InputError, ModelWarning, Receiver, compare, learn, learner, load, resume
from persuasion_dsl.online.learners.table import FEEDBACK, STRATEGIES, learners_for
from persuasion_dsl.online.simulation.hindsight import _bounds
from persuasion_solvers.backends import Solver
from support import ROOT

PLATFORM, SCEPTIC, COMMITTEE, FAIR_TRIAL, INFORMED = (
    load(ROOT / "models" / f"{name}.yaml")
    for name in ("platform", "sceptic", "committee", "fair_trial", "informed_firm")
)
PAIRS = [(feedback, name) for name, strategy in STRATEGIES.items() for feedback in strategy.feedbacks]
NEED_PAYOFF = ("action-hedge", "exp2", "scrible")
ROUNDS = 8


class Market:
    """One receiver with three types, who believe in a state of prior 0. The arrays are [type, action, state]."""

    def __init__(self, seed, typed):
        rng = np.random.default_rng(seed)
        self.prior, self.beliefs = np.array([0.25, 0.75, 0]), rng.multinomial(13, [1 / 3] * 3, 3) / 16 + 1 / 16
        self.utility = np.zeros((3, 2, 3))
        self.utility[:, 1] = rng.integers(10, 99, (3, 3)) * [1, -2, rng.choice([-1, 1])] / 64
        self.sender = np.zeros((3, 2, 3))
        self.sender[:, 1] = np.array([[3], [-1], [1]]) + 2 * self.utility[:, 1] if typed else 1
        types = {
            f"k{type_}": {"utility": self.utility[type_], "fee": fee, "first": first, "second": second}
            for type_, (fee, (first, second, _)) in enumerate(zip([3, -1, 1], self.beliefs.tolist()))
        }
        belief = ["first", "second", "1 - first - second"]
        self.game = Game(
            states=dict(zip("xyz", self.prior.tolist())),
            receivers=[Receiver("r", actions=["no", "yes"], types=types, belief=belief)],
            sender=Additive({"no": 0, "yes": "fee + 2 * receiver_utility" if typed else 1}),
            outcomes={"welfare": {"utility": "receiver_utility"}, "fees": {"utility": {"no": 10, "yes": "10 + fee"}}},
        )
        self.gains = self.utility[:, 1] * self.beliefs  # [type, state]

    def best_total(self, counts, reporting):
        payoffs = counts[:, None] * self.sender[:, 1] * self.prior
        return self._best_menus(payoffs) if reporting else self._best_scheme(payoffs)

    def _best_scheme(self, payoffs):
        signals = np.array(list(itertools.product([0, 1], repeat=3)))
        rows = [
            np.kron(np.eye(8)[place], (1 - 2 * told) * gain)
            for place, signal in enumerate(signals)
            for told, gain in zip(signal, self.gains)
        ]
        return -linprog(-(signals @ payoffs).ravel(), rows, np.zeros(24), np.tile(np.eye(3), 8), np.ones(3)).fun

    def _best_menus(self, payoffs):
        """Over each type's probability of `yes` by state. No report, with any way to answer it, may beat obeying."""
        rows, sides = [], []
        for type_, report, if_no, if_yes in itertools.product(range(3), range(3), [0, 1], [0, 1]):
            rows.append(np.kron((if_yes - if_no) * np.eye(3)[report] - np.eye(3)[type_], self.gains[type_]))
            sides.append(-if_no * self.gains[type_].sum())
        return -linprog(-payoffs.ravel(), rows, sides, bounds=(0, 1)).fun


def play_live(sender, types):
    """Each round's [action, state] probabilities, when the receiver obeys."""
    probabilities = []
    for type_ in types:
        policy = sender.propose()
        probabilities.append(policy.action_probabilities(0)[type_].T)
        sender.observe(f"k{type_}")
    return np.array(probabilities)


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize(("feedback", "name"), PAIRS)
def test_hindsight_and_silence_match_brute_force(feedback, name, typed):
    market = Market(PAIRS.index((feedback, name)), typed)
    if typed and name in NEED_PAYOFF:
        for start in (learn, learner):
            with pytest.raises(InputError, match=r"depends on the types.*choose from thompson"):
                start(market.game, feedback, name)
        return
    run = learn(market.game, feedback, name, rounds=ROUNDS, types="cyclic")
    counts = np.bincount(run.types[:, 0], minlength=3)
    best = market.best_total(counts, feedback == "reporting")
    silent = (counts * (market.gains.sum(axis=1) > 0)) @ market.sender[:, 1] @ market.prior
    assert (run.best_in_hindsight, run.silence_regret) == pytest.approx((best, best - silent), abs=1e-6)
    assert run.realised_by_round == pytest.approx(market.sender[run.types[:, 0], run.actions[:, 0], run.states])
    assert run.skipped == 0
    if typed:  # The sender's utility is made of the two outcomes.
        assert run.expected_utility / ROUNDS == pytest.approx(run.outcomes["fees"] - 10 + 2 * run.outcomes["welfare"])


@pytest.mark.parametrize(("feedback", "name"), [("full", "ogd"), ("reporting", "menu-gradient"), ("reporting", "ftrl")])
def test_a_run_reports_what_the_live_learners_policies_are_worth(feedback, name):
    market, types = Market(0, typed=True), [0, 1, 2, 2, 0, 1]
    probabilities = play_live(learner(market.game, feedback, name, horizon=6, seed=0), types) * market.prior
    run = learn(market.game, feedback, name, types=[f"k{type_}" for type_ in types])
    assert run.expected_by_round == pytest.approx((probabilities * market.sender[types]).sum(axis=(1, 2)), abs=1e-6)
    assert run.outcomes["welfare"] == pytest.approx((probabilities * market.utility[types]).sum() / 6, abs=1e-6)
    assert run.as_dict()["outcomes"] == run.outcomes and "Outcomes, mean per round" in str(run)


@pytest.mark.parametrize(
    ("feedback", "name"),
    [("full", None), ("partial", None), ("reporting", None), ("reporting", "menu-gradient"), ("reporting", "ftrl")],
)
def test_a_sender_learns_whom_it_is_worth_persuading(feedback, name):
    """Persuading one type pays, and the other costs. They act alike under the best scheme for any prior."""
    types = {"friend": {"cost": 0.5, "fee": 1}, "foe": {"cost": 0.4, "fee": -1}}
    buyer = Receiver("r", actions=["no", "yes"], types=types, utility={"no": 0, "yes": ["1 - cost", "-cost"]})
    game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[buyer], sender=Additive({"no": 0, "yes": "fee"}))
    run = learn(game, feedback, name, types=["friend"] * 100)
    assert run.best_in_hindsight == pytest.approx(100 * 0.6)
    assert run.expected_by_round[-20:].mean() > 0.5


def test_bounds_in_hindsight_hold_for_a_sender_who_cares_about_types():
    market, counts = Market(1, typed=True), Counter({(0,): 5, (1,): 2, (2,): 3})
    start = learner(market.game, "reporting", "silence").propose()
    found = _bounds(market.game, counts, start, Solver(), float("inf"))
    numbers, best = start.numbers, market.best_total(np.array([5, 2, 3]), True)
    assert numbers.in_user_units(found.upper / 10) == pytest.approx(best / 10)
    assert sum(count * numbers.in_user_units(found.values[own]) for own, count in counts.items()) <= best + 1e-9


@pytest.mark.parametrize("method", ["separation", "ellipsoid"])
def test_ftrls_duals_take_beliefs_but_no_sender_who_cares_about_types(method):
    menus = []
    for own in ("auto", method):
        sender = learner(SCEPTIC, "reporting", "ftrl", horizon=4, method=own)
        sender.propose()
        sender.observe(SCEPTIC.receivers[0].types[0])
        menus.append(sender.propose().probabilities)
    assert menus[1] == pytest.approx(menus[0], abs=1e-4)
    with pytest.raises(InputError, match="one oracle for all types"):
        learner(PLATFORM, "reporting", "ftrl", method=method)


@pytest.mark.parametrize("feedback", FEEDBACK)
def test_spiteful_receivers_go_by_their_own_type_and_belief(feedback):
    """Both are indifferent on their belief, and each then does what is worst for the sender from its type."""
    types = {"friend": {"fee": 1}, "foe": {"fee": -2}}
    buyer = Receiver("r", actions=["no", "yes"], types=types, utility={"no": 0, "yes": [1, -1]}, belief=[0.5, 0.5])
    game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[buyer], sender=Additive({"no": 0, "yes": "fee"}))
    run = learn(game, feedback, "silence", types=["friend", "foe"], ties="against")
    assert run.expected_by_round == pytest.approx([0, -2]) and run.silence_regret == pytest.approx(run.regret)


def test_a_belief_in_a_rare_state_does_not_make_a_receiver_indifferent():
    buyer = Receiver("r", actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]}, belief=[0.51, 0.49])
    game = Game(states={"good": "1e-6", "bad": "1 - 1e-6"}, receivers=[buyer], sender=Additive({"no": 0, "yes": 1}))
    with pytest.warns(ModelWarning, match="priors differ"):
        assert learn(game, "full", "silence", rounds=1, ties="against").expected_utility == pytest.approx(1)


@pytest.mark.parametrize(("feedback", "name"), PAIRS)
def test_members_with_ranged_types_resume_and_replay(feedback, name, tmp_path):
    voter = Receiver(
        "voter",
        members={"ann": {"doubt": 0.1}, "bob": {"doubt": 0.2}},
        actions=["no", "yes"],
        types={"k": {"cost": "0.45 to 0.65 by 0.2"}},
        utility={"no": 0, "yes": "merit - cost - doubt"},
        belief=["0.5 - doubt", "0.5", "doubt"],
    )
    game = Game(
        states={"s": {"merit": "0 to 1 by 0.5"}},
        receivers=[voter],
        sender=Additive({"no": 0, "yes": 1 if name in NEED_PAYOFF else "cost - doubt"}),
        outcomes={"turnout": {"utility": {"no": 0, "yes": 1}}},
    )
    if name not in learners_for(game, feedback):
        assert (feedback, name) == ("reporting", "ogd")
        return

    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    whole, settings = learn(game, feedback, name, rounds=4), {"checkpoint": tmp_path / "run.json"}
    whole.write_log(tmp_path / "log.csv")
    with pytest.raises(KeyboardInterrupt):
        learn(game, feedback, name, types=tmp_path / "log.csv", progress=stop, **settings)
    resumed = learn(game, feedback, name, types=tmp_path / "log.csv", **settings)
    assert (resumed.regret, resumed.outcomes["turnout"]) == pytest.approx(
        (whole.regret, whole.outcomes["turnout"]), abs=1e-5
    )
    assert resume(game, tmp_path / "run.json").rounds == 4


def test_members_from_a_table_give_the_known_value():
    run = learn(COMMITTEE, "reporting", "prior-best", rounds=2)
    assert (run.expected_utility, run.best_in_hindsight) == pytest.approx((2 * 37 / 60, 2 * 37 / 60))


@pytest.mark.parametrize(
    ("game", "reason"), [(INFORMED, "signals of the state .those of firm"), (FAIR_TRIAL, "'wrongful'")]
)
@pytest.mark.parametrize("start", [learn, learner, compare])
@pytest.mark.parametrize("feedback", FEEDBACK)
def test_games_that_no_learner_can_play_are_refused(game, reason, start, feedback):
    with pytest.raises(InputError, match=reason):
        start(game, feedback)


def test_compare_runs_those_that_fit_and_reports_outcomes():
    game = Market(0, typed=True).game
    with ThreadPoolExecutor(1) as threads:
        result = compare(game, "partial", seeds=1, rounds=3, executor=threads)
    assert list(result.curves()) == ["thompson", "silence", "prior-best"]
    assert result.rows[2]["mean_welfare"] == learn(game, "partial", rounds=3).outcomes["welfare"]


def test_a_stored_run_keeps_its_outcomes(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "outcomes_simulation.json", tmp_path / "run.json")
    game = Game(
        states={"guilty": 0.3, "innocent": 0.7},
        receivers=[Receiver("judge", actions=["acquit", "convict"], utility={"acquit": [0, 1], "convict": [1, 0]})],
        sender=Additive({"acquit": 0, "convict": 1}),
        outcomes={"wrongful": {"utility": {"acquit": 0, "convict": [0, 1]}}},
    )
    run = learn(game, "full", "prior-best", rounds=5, checkpoint=tmp_path / "run.json")
    assert (run.horizon, run.outcomes["wrongful"]) == pytest.approx((3, 0.3))
