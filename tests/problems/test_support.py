"""A feature reaches only the code that declares it."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import pytest

import support_table
from persuasion_dsl import (
    Audit,
    InputError,
    compare,
    evaluate,
    formulate,
    frontier,
    learn,
    learner,
    load,
    solve,
    sweep,
    verify,
)
from persuasion_dsl.formulations.request import Request
from persuasion_dsl.formulations.signals.channels import usable_signals
from persuasion_dsl.formulations.table import METHODS, PROGRAMS
from persuasion_dsl.online.learners.table import STRATEGIES
from persuasion_dsl.problems.features import MARGIN, Feature
from persuasion_dsl.problems.problem import Problem
from support import MODES, flags, voters

INVENTED = Feature("oaths", "receivers under oath", "release them")
REFUSAL = "cannot take receivers under oath; .*release them"


@pytest.fixture
def invent(monkeypatch):
    """After calling this, every problem uses a feature that nobody has heard of."""
    listed = Problem.features.func
    return lambda: monkeypatch.setattr(Problem, "features", property(lambda problem: listed(problem) | {INVENTED}))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["prosecutor", "crowd", "two_firms"])
def test_no_way_of_solving_takes_an_invented_feature(invent, name, mode):
    game = load(name)
    invent()
    for arguments in [{"method": method} for method in METHODS] + [{"exact": True}]:
        with pytest.raises(InputError, match=REFUSAL):
            solve(game, **flags(mode), **arguments)
    with pytest.raises(InputError, match=REFUSAL):
        frontier(game, "sender", "sender", **flags(mode))
    with pytest.raises(InputError, match=REFUSAL):
        Audit(game, **flags(mode))
    parameter = next(iter(game.parameters))
    with pytest.raises(InputError, match=REFUSAL):
        sweep(game, {parameter: [game.parameters[parameter]]}, **flags(mode))


@pytest.mark.parametrize("program", PROGRAMS)
def test_no_program_takes_an_invented_feature(invent, program):
    game = load("anyone")
    data = {"marginals": {"school1": 0.5, "school2": 0.5}, "reports": []}
    invent()
    with pytest.raises(InputError, match=REFUSAL):
        formulate(game, program, **{key: value for key, value in data.items() if key == PROGRAMS[program].needs})


@pytest.mark.parametrize("strategy", STRATEGIES.values(), ids=STRATEGIES)
def test_no_learner_takes_an_invented_feature(invent, strategy):
    game = load("shoppers")
    invent()
    for feedback in strategy.feedbacks:
        for start in (learner, learn):
            with pytest.raises(InputError, match=REFUSAL):
                start(game, feedback, strategy.name)
        with pytest.raises(InputError, match=REFUSAL), ThreadPoolExecutor(1) as threads:
            compare(game, feedback, [strategy.name], executor=threads)


@pytest.mark.parametrize("mode", MODES)
def test_the_verifier_and_evaluate_refuse_an_invented_feature(invent, mode):
    game = load("prosecutor")
    solution = solve(game, **flags(mode))
    invent()
    with pytest.raises(InputError, match=REFUSAL):
        verify(game, solution)
    with pytest.raises(InputError, match=REFUSAL):
        evaluate(game, [[1], [1]])


def test_sampling_refuses_an_invented_feature(invent):
    invent()
    with pytest.raises(InputError, match=f"samples {REFUSAL}"):
        solve(load("crowd"), samples=5)


def test_ties_are_not_pruned_under_an_invented_feature(invent):
    game = voters(1, costs=(1, 1, 1))
    (pruned,) = usable_signals(Request(Problem(game)))
    invent()
    (whole,) = usable_signals(Request(Problem(game)))
    assert (len(pruned.signals), len(whole.signals)) == (2, 8)


def test_the_margin_is_part_of_the_problem():
    game = load("prosecutor")
    plain, strict = Problem.stated(game), Problem.stated(game, margin="1/10")
    assert (
        plain == Problem.stated(load("prosecutor")) and plain != strict and plain != Problem.stated(game, public=True)
    )
    assert strict.features - plain.features == {MARGIN}
    with pytest.raises(dataclasses.FrozenInstanceError):
        plain.margin = 1


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            lambda: solve(load("two_firms"), reporting=True),
            "type reporting: .*others' menus too; use private or public",
        ),
        (
            lambda: solve(load("sceptic"), method="means"),
            "beliefs of their own .judge.: .*another mean; choose from prune, ",
        ),
        (
            lambda: solve(load("fair_trial"), samples=9),
            "a bounded outcome .'wrongful'.: .*; leave out --samples, or remove",
        ),
        (
            lambda: learner(load("informed_firm"), "full"),
            "signals of the state .those of firm.: .*; use `solve`, or give each type",
        ),
    ],
)
def test_a_refusal_says_why_and_what_would_work(job, message):
    with pytest.raises(InputError, match=message):
        job()


def test_the_manual_has_the_declared_table():
    assert support_table.PAGE.read_text() == support_table.page(), "run `make gallery`"
