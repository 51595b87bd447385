"""Margins, skipped rounds, batches, receivers who stray, and runs that are extended."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import (
    InputError,
    LimitError,
    ModelWarning,
    SolveError,
    compare,
    learn,
    learner,
    load,
    plot,
    resume,
    solve,
)
from persuasion_dsl.online.learners.table import STRATEGIES
from persuasion_dsl.online.simulation.population import Population
from random_games import random_game
from support import ROOT, voters

SHOPPERS, PROSECUTOR = load("shoppers"), load("prosecutor")
STORED = ROOT / "tests" / "stored"
# [type, action, state], as in the model file
TASTES = np.array(
    [[[4, 5, 7], [9, 0, 1], [8, 9, 2]], [[3, 8, 4], [2, 8, 2], [4, 6, 5]], [[0, 0, 8], [7, 8, 5], [8, 3, 4]]]
)
TYPES, ACTIONS, EARNINGS = ["student", "parent", "collector"], ["leave", "rent", "buy"], [0, 0.5, 1]


def argmax(signal, type_):
    return int((TASTES[type_] @ list(signal.posterior.values())).argmax())


@pytest.mark.parametrize("name", ["action-hedge", "thompson", "exp2", "scrible"])
def test_with_a_margin_a_receiver_who_takes_argmax_obeys_and_pays_what_was_promised(name):
    sender, rng = learner(SHOPPERS, "partial", name, margin=0.01, seed=0), np.random.default_rng(0)
    for type_, state in zip(rng.choice(3, 150, p=[0.6, 0.3, 0.1]), rng.choice(SHOPPERS.states, 150)):
        scheme = sender.propose()
        earned = sum(signal.probability * EARNINGS[argmax(signal, type_)] for signal in scheme.signals())
        assert earned == pytest.approx(scheme.scaled_value((type_,)), abs=1e-6)
        signals = scheme.draw(str(state))
        sender.observe(str(state), signals, ACTIONS[argmax(signals["shopper"], type_)])
    assert (sender.rounds, sender.skipped) == (150, 0)


@pytest.mark.parametrize("feedback", ["full", "partial", "reporting"])
def test_regret_is_against_the_best_scheme_with_the_margin(feedback):
    run = learn(PROSECUTOR, feedback, rounds=20, margin="1/5", ties="against")
    # The judge convicts at a posterior of 3/5, which a prior of 3/10 reaches half the time.
    assert run.best_in_hindsight == pytest.approx(10) and run.silence_regret == pytest.approx(10)
    assert -1e-5 <= run.regret <= run.bound + 1e-5 and run.skipped == 0


@pytest.mark.parametrize("name", sorted(STRATEGIES))
def test_a_margin_that_cannot_be_met_is_explained(name):
    with pytest.raises((SolveError, InputError), match="meets? the margin 2: .*judge of type"):
        learn(PROSECUTOR, STRATEGIES[name].feedbacks[0], name, rounds=2, margin=2)


def test_ties_against_the_sender_undo_a_scheme_without_a_margin():
    spiteful = Population(PROSECUTOR, "against")
    assert spiteful.hear(solve(PROSECUTOR).scheme, (0,), 0).expected == pytest.approx(0)
    assert spiteful.report(solve(PROSECUTOR, reporting=True).menus, (0,), 0).expected == pytest.approx(0)
    run = learn(PROSECUTOR, "partial", "action-hedge", rounds=30, ties="against")
    assert run.bound is None and run.skipped > 0 and "The bound is void" in str(run) and plot(run).axes


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_lone_spiteful_receiver_matches_brute_force(seed):
    game, _ = random_game(seed, receivers=1)
    scheme = solve(game).scheme
    numbers, player = scheme.numbers, game.receivers[0]
    earnings = numbers.sender.values(np.arange(len(player.actions))[:, None])
    for type_, table in enumerate(player.utility):
        worst = 0
        for joint in scheme.marginals[0] * numbers.prior:
            utilities = np.array(table, float) @ joint
            worst += (earnings @ joint)[utilities >= utilities.max() - 1e-9].min()
        assert Population(game, "against").hear(
            scheme, (type_,), int(numbers.prior.argmax())
        ).expected == pytest.approx(worst)


@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_receivers_who_always_tremble_play_at_random(feedback):
    run = learn(PROSECUTOR, feedback, rounds=400, tremble=1, batch=100)
    assert run.expected_utility == pytest.approx(run.actions.sum()) and 160 < run.actions.sum() < 240
    assert run.silence_regret == pytest.approx(run.regret) and run.bound is None


def test_the_regret_of_silence_by_hand():
    run = learn(SHOPPERS, "full", types=TYPES * 2 + ["collector"])
    silent = (
        sum(EARNINGS[TASTES[type_].sum(axis=1).argmax()] for type_ in (0, 0, 2, 2, 2)) + 2 * 1
    )  # The parent is torn.
    assert run.silence_regret == pytest.approx(run.best_in_hindsight - silent)
    assert run.as_dict()["worst_case"] == 7 and not run.as_dict()["bound_exceeds_worst_case"]
    assert learn(SHOPPERS, "partial", "scrible", rounds=3).as_dict()["bound_exceeds_worst_case"]


def test_an_unexplained_action_says_how_to_go_on(tmp_path):
    sender, sent = learner(PROSECUTOR, "partial", margin=0.1, seed=0), set()
    with pytest.raises(InputError, match="nothing to skip"):
        sender.skip()
    for _ in range(30):
        signals = sender.propose().draw("innocent")
        (told,) = signals["judge"].values()
        other = "acquit" if told == "convict" else "convict"
        with pytest.raises(InputError, match=r"no type of judge .* skip\(\).*larger `margin`"):
            sender.observe("innocent", signals, other)
        sender.skip()
        sent.add(told)
    assert (sender.rounds, sender.skipped, len(sent)) == (0, 30, 2)  # A skipped draw does not come back.
    sender.save(tmp_path / "saved")
    again = resume(PROSECUTOR, tmp_path / "saved")
    assert again.skipped == 30 and again.propose().scaled_value() <= 6 / 11 + 1e-6


def test_a_batch_is_learned_whole_or_not_at_all(monkeypatch):
    batched, single = learner(SHOPPERS, "full", "ogd"), learner(SHOPPERS, "full", "ogd")
    batched.propose()
    for wrong, message in [([*TYPES, "tourist"], "observation 4: "), ([], "no observations"), ("parent", "a list")]:
        with pytest.raises(InputError, match=message):
            batched.observe_many(wrong)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        update = batched._strategy.observe_batch
        patch.setattr(batched._strategy, "observe_batch", lambda seen: update(seen[:1]) or 1 / 0)
        batched.observe_many(TYPES[::-1])
    assert batched.rounds == 0 and batched.bound() is not None
    batched.observe_many(TYPES)
    single.propose()
    single.observe_many(iter(TYPES))
    ours, theirs = batched.propose(), single.propose()
    assert [ours.scaled_value((k,)) for k in range(3)] == pytest.approx(
        [theirs.scaled_value((k,)) for k in range(3)], abs=1e-5
    )
    assert batched.rounds == 3 and batched.bound() is None and "batches" in batched.guarantee


def test_a_batch_can_drop_what_fits_no_type():
    sender = learner(PROSECUTOR, "partial", seed=0)
    signals = sender.propose().draw("guilty")
    night = [("guilty", signals, action) for action in ("convict", "acquit", "convict")]
    with pytest.raises(InputError, match="observation 2: .*skip_unexplained=True"):
        sender.observe_many(night)
    sender.observe_many(night, skip_unexplained=True)
    assert (sender.rounds, sender.skipped) == (2, 1)


@pytest.mark.parametrize("name", sorted(STRATEGIES))
def test_every_learner_takes_batches_and_resumes_after_them(name, tmp_path):
    feedback, more = STRATEGIES[name].feedbacks[0], {"batch": 4, "margin": 0.05, "checkpoint": tmp_path / "saved"}
    game = load("subscribers")
    short = learn(game, feedback, name, rounds=10, types=["fan"] * 10, **more)
    long = learn(game, feedback, name, types=["fan"] * 18, **more)
    assert long.expected_by_round[:10].tolist() == short.expected_by_round.tolist()
    assert np.ptp(long.expected_by_round[4:8]) == 0 and resume(game, tmp_path / "saved").rounds == 18


@pytest.mark.parametrize("types", ["prior", "switching", "cyclic"])
def test_a_run_extended_twice_is_the_run_extended_once(types, tmp_path):
    def play(file, *lengths):
        game = voters(2, costs=(1, 2))
        more = {"types": types, "tremble": 0.2, "checkpoint": tmp_path / file}
        return [learn(game, "partial", "action-hedge", rounds=rounds, **more) for rounds in lengths]

    (first, _, twice), (_, once) = play("twice", 9, 15, 30), play("once", 9, 30)
    assert twice.types[:9].tolist() == first.types.tolist() and twice.actions.tolist() == once.actions.tolist()
    assert twice.regret == pytest.approx(once.regret) and "extended" in str(twice)
    with pytest.raises(InputError, match="rounds = 30, not 20"):
        play("once", 20)


def test_an_extended_run_keeps_its_step_and_builds_its_learner_once(tmp_path):
    learn(SHOPPERS, "full", "ogd", rounds=12, checkpoint=tmp_path / "saved")
    lines = []
    run = learn(SHOPPERS, "full", "ogd", rounds=48, checkpoint=tmp_path / "saved", status=lines.append)
    assert run.bound == pytest.approx(3 / (2 * 0.5) + 0.5 * 48 / 2) and "up to T = 12" in run.guarantee
    assert lines.count("setting up ogd") == 1
    for change in ({"margin": 0.1}, {"batch": 2}, {"ties": "against"}, {"tremble": 0.1}):
        with pytest.raises(InputError, match=f"has {next(iter(change))} = "):
            learn(SHOPPERS, "full", "ogd", rounds=48, checkpoint=tmp_path / "saved", **change)


@pytest.mark.parametrize(
    ("file", "more"),
    [
        ("checkpoint_simulation.json", {}),
        ("extended_simulation.json", {"margin": "1/100", "batch": 2, "ties": "against", "tremble": 0.3}),
    ],
)
def test_stored_simulations_can_be_extended(file, more, tmp_path):
    actions = json.loads((STORED / file).read_text())["content"]["run"]["actions"]
    path = shutil.copy(STORED / file, tmp_path)
    run = learn(load(STORED / "model.yaml"), "partial", "action-hedge", rounds=10, checkpoint=path, **more)
    assert run.rounds == 10 and run.actions[:6].tolist() == actions


@pytest.mark.parametrize(
    "flags",
    ["--step 0", "--step inf", "--memory 0.5", "--memory nan", "--batch 0", "--ties up", "--tremble 2", "--margin -1"],
)
@pytest.mark.parametrize("command", ["learn", "compare"])
def test_bad_settings_are_refused_by_name(command, flags, persuade):
    status, _, error = persuade(command, "shoppers", *flags.split())
    assert status == 2 and flags.split()[0][2:] in error


def test_the_command_and_compare_pass_the_settings_on(persuade):
    given = {"margin": 0.05, "step": 0.25, "batch": 2, "ties": "against", "tremble": 0.1}
    flags = [part for key, value in given.items() for part in (f"--{key}", value)]
    printed = json.loads(persuade("learn", "shoppers", "--rounds", 20, "--json", *flags)[1])
    assert given.items() <= printed.items() and printed["bound"] is None
    with ThreadPoolExecutor(1) as threads:
        table = compare(SHOPPERS, "full", ["ogd"], seeds=1, rounds=20, executor=threads, **given)
    assert table.rows[-1]["regret"] == pytest.approx(printed["regret"]) and "none" in str(table)
    with ThreadPoolExecutor(1) as threads, pytest.warns(ModelWarning, match="step does not apply to menu-gradient"):
        table = compare(SHOPPERS, "reporting", ["ogd", "menu-gradient"], seeds=1, rounds=4, executor=threads, step=1)
    assert not table.failures and table.rows[3]["bound"] == pytest.approx(3 / 2 + 4 / 2)


def test_compare_includes_the_baselines_that_meet_the_margin():
    with ThreadPoolExecutor(1) as threads:
        more = {"seeds": 1, "rounds": 8, "margin": 0.05, "tremble": 0.3, "executor": threads}
        curves = compare(load("subscribers"), "full", **more).curves()
        with pytest.warns(ModelWarning, match="silence cannot meet"):
            assert list(compare(SHOPPERS, "full", **more).curves()) == ["ogd", "ftpl", "prior-best"]
    run = learn(load("subscribers"), "full", rounds=8, margin=0.05, tremble=0.3)
    assert curves["silence"].regrets[0, -1] == pytest.approx(run.silence_regret)


def test_a_memory_is_kept_in_the_checkpoint_and_refused_where_it_means_nothing(tmp_path):
    run = learn(SHOPPERS, "partial", rounds=5, memory=np.int64(50), checkpoint=tmp_path / "saved")
    assert run.bound is None and resume(SHOPPERS, tmp_path / "saved").bound() is None
    with pytest.raises(InputError, match="has memory = 50.0, not None"):
        learn(SHOPPERS, "partial", rounds=5, checkpoint=tmp_path / "saved")
    with pytest.raises(InputError, match="silence has no memory to set; choose from ogd"):
        learner(SHOPPERS, "full", "silence", memory=50)


def test_ftrl_is_refused_before_a_run_that_it_could_not_finish():
    with pytest.raises(LimitError, match="menu-gradient"):
        learn(
            voters(100, costs=(1, 2)), "reporting", "ftrl", rounds=5000, progress=lambda *now: pytest.fail("it played")
        )
