"""Generated signals against brute force and the textbook LP, and the truth of their bounds."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from mixed_games import mixed_game
from persuasion_dsl import Anonymous, Audit, InfeasibleError, InputError, formulate, load, solve, verify
from persuasion_dsl.formulations import choice
from persuasion_dsl.formulations.column_generation import enumeration, local_search, pricing, program, rounds, senders
from persuasion_dsl.formulations.request import Request
from persuasion_dsl.problems.problem import Problem
from persuasion_solvers.backends import Solver, backends
from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import LimitError, SolveError, TimeLimitError
from random_games import random_game
from support import as_saved, one_receiver, voters

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.ModelWarning")
SEEDS = st.integers(0, 10**6)


def without_quick_search(patch):
    """Turn off the local search, so that every signal must come from the pricing problem."""
    patch.setattr(local_search.LocalSearch, "search", lambda *arguments: [])


def check(game, best, **options):
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(game, method="generate", **options)
        return
    solution = solve(game, method="generate", **options)
    assert (solution.value, solution.status) == (pytest.approx(best, abs=1e-6), "optimal")
    assert solution.upper_bound >= best - 1e-7
    assert verify(game, as_saved(solution))


@settings(max_examples=50)
@given(SEEDS, st.booleans(), st.sampled_from(["local search", "enumeration", "exact pricing alone"]))
def test_games_with_every_construct_agree_with_brute_force(seed, public, search):
    game, plain, _ = mixed_game(seed)
    public = public or not program.GENERATE.fits(Request(Problem(game)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "ENUMERATED", range(10**4 if search == "enumeration" else 0))
        if search == "exact pricing alone":
            without_quick_search(patch)
        check(game, brute_force.signalling_value(plain, public), public=public, margin=plain.margin)


@pytest.mark.parametrize(
    ("kind", "linearisation"),
    [("anonymous", "_by_runs"), ("anonymous", "_by_tally"), ("congested", "_by_group"), ("table", "_by_profile")],
)
@settings(max_examples=4)
@given(SEEDS)
def test_each_linearisation_of_the_sender_is_exact(kind, linearisation, seed):
    game, plain = random_game(seed, kind, receivers=3, states=3, most_signals=64)
    if linearisation == "_by_tally" and game.profiles is not None:
        linearisation = "_by_runs"
    with pytest.MonkeyPatch.context() as patch:
        without_quick_search(patch)
        patch.setattr(
            rounds, "smallest_linearisation", lambda numbers: senders.Linearisation(0, getattr(senders, linearisation))
        )
        check(game, brute_force.signalling_value(plain, True), public=True)


@settings(max_examples=6)
@given(SEEDS)
def test_many_tied_types_agree_with_the_textbook_lp(seed):
    game, _ = random_game(seed, "additive", receivers=1, types=5, states=5)
    check(game, solve(game, method="enumerate").value)


@settings(max_examples=12)
@given(SEEDS, st.integers(1, 14))
def test_bounds_are_true_wherever_it_is_stopped(seed, looks):
    game, plain = random_game(seed, "additive", receivers=2, types=2, states=4)
    best, clock, seen = brute_force.signalling_value(plain, True), itertools.count(), []

    def seconds_left(solver):
        if solver.deadline is not None and next(clock) >= looks:
            raise TimeLimitError("the time limit was reached")

    with pytest.MonkeyPatch.context() as patch:
        without_quick_search(patch)
        patch.setattr(Solver, "seconds_left", seconds_left)
        patch.setattr("persuasion_dsl.offline.search.SECONDS_BETWEEN_LOOKS", -1)
        solution = solve(game, public=True, method="generate", time_limit=600, progress=lambda *ends: seen.append(ends))
    for lower, upper in [*seen, (solution.value, solution.upper_bound)]:
        assert lower - 1e-7 <= best <= upper + 1e-7
    assert verify(game, as_saved(solution))


def test_unfinished_pricing_still_bounds_the_optimum(monkeypatch):
    game, finish = one_receiver(4, 3, 5), pricing.PricingProblem.solve
    best = solve(game, method="enumerate").value

    def interrupted(self, solver, start):
        bound, *_ = finish(self, solver, start)
        monkeypatch.setattr(pricing.PricingProblem, "solve", lambda *arguments: Solver(deadline=0).seconds_left())
        return pricing.PricingResult(bound, None, finished=False)

    without_quick_search(monkeypatch)
    monkeypatch.setattr(pricing.PricingProblem, "solve", interrupted)
    solution = solve(game, method="generate")
    assert solution.status == "time limit" and solution.value < best <= solution.upper_bound < 99


def test_a_false_bound_from_the_solver_is_caught(monkeypatch):
    honest = Highs.solve

    def boastful(self, seconds):
        answer = honest(self, seconds)
        return replace(answer, bound=answer.bound + 10) if len(self.problem.integers) else answer

    without_quick_search(monkeypatch)
    monkeypatch.setattr(Highs, "solve", boastful)
    with pytest.raises(SolveError, match="own signals beat"):
        solve(one_receiver(4, 3, 5), method="generate")


def test_without_a_time_limit_it_stops_and_says_how_to_go_on(monkeypatch):
    monkeypatch.setattr(program, "DEFAULT_SECONDS", 0)
    game = one_receiver(3, 3, 5)
    stopped = solve(game, method="generate")
    assert stopped.status == "time limit" and "--time-limit" in stopped.notes[-1]
    assert "may fall short" in Audit(game, method="generate").render()
    finished = solve(game, method="generate", time_limit=math.inf)
    assert finished.status == "optimal" and stopped.value <= finished.value + 1e-9 <= stopped.upper_bound + 2e-9


@pytest.mark.parametrize("backend", [own for own in backends() if own.available()], ids=lambda own: own.name)
def test_every_back_end_serves(backend, monkeypatch):
    without_quick_search(monkeypatch)
    game = one_receiver(3, 2, 4)
    solution = solve(game, method="generate", solver=backend.name)
    assert (solution.value, solution.status) == (pytest.approx(solve(game, method="enumerate").value), "optimal")
    assert any("left to highs" in note for note in solution.notes) != backend.abilities.integers


def test_it_is_chosen_only_where_listing_is_slow_and_nothing_is_added():
    many = one_receiver(12, 3, 10)
    assert choice.choose(Request(Problem(many))).name == "generate"
    for request in (
        Request(Problem(one_receiver(3, 3, 10))),
        Request(Problem(many), open_ended=True),
        Request(Problem(many), proving=True),
    ):
        assert choice.choose(request).name == "prune"
    with pytest.raises(InputError, match="does not fit"):
        formulate(load("prosecutor"), method="generate")
    with pytest.raises(InputError, match="does not fit"):
        solve(voters(3, Anonymous("count > 1"), costs=(1, 2)), method="generate")


def test_it_takes_over_when_listing_overruns(monkeypatch):
    game = one_receiver(4, 3, 4)
    listed = solve(game)
    monkeypatch.setattr("persuasion_dsl.formulations.signals.channels.MOST_SIGNALS", 3)
    monkeypatch.setattr("persuasion_dsl.formulations.signals.channels.MOST_WORTH_LISTING", 3)
    generated = solve(game)
    assert (listed.method, generated.method, generated.value) == ("prune", "generate", pytest.approx(listed.value))
    with pytest.raises(LimitError):
        solve(game, method="prune")


def test_the_audit_shows_both_programs():
    game = one_receiver(3, 2, 4)
    audit = Audit(game, method="generate")
    assert audit.optimum == pytest.approx(solve(game, method="enumerate").value)
    text = audit.render()
    for words in ("obedience[", "The separation program for r", "best_response[", "Integer variables: chosen"):
        assert words in text
    assert np.all([row.price is not None for row in audit.rows("total")])


@pytest.mark.parametrize("nodes", [0, 1])
def test_a_limit_on_nodes_keeps_the_scheme_and_a_true_bound(nodes):
    game = one_receiver(10, 3, 4)
    best, limited = solve(game, method="prune"), solve(game, method="generate", options={"mip_max_nodes": nodes})
    assert limited.status in ("optimal", "approximate")
    assert limited.full_disclosure - 1e-9 <= limited.value <= best.value + 1e-7 <= limited.upper_bound + 2e-7
