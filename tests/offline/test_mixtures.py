"""Games that mix every construct of the language, against brute force."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import brute_force
from mixed_games import checked, mixed_game, near
from persuasion_dsl import Audit, InfeasibleError, InputError, formulate, solve, verify
from persuasion_dsl.formulations.choice import fitting_methods
from persuasion_dsl.formulations.request import Request
from persuasion_dsl.language.game import scaled
from persuasion_dsl.problems.concepts import BY_NAME
from persuasion_dsl.problems.problem import Problem
from persuasion_solvers.backends import backends
from persuasion_solvers.errors import TimeLimitError
from support import MODES, as_saved, flags

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.ModelWarning")
SEEDS, ANY_MODE = st.integers(0, 10**6), st.sampled_from(MODES)
BACKENDS = [backend.name for backend in backends() if backend.available()]
PROGRAMS = {"private": "persuasion", "public": "public", "reporting": "menus"}


def check_exactly(seed, mode):
    case = mixed_game(seed)
    if solution := checked(case, mode, brute_force.value(case.plain, mode), exact=True):
        silence, disclosure = brute_force.baselines(case.plain)
        assert (solution.no_information, solution.full_disclosure) == (near(silence), near(disclosure))
        for name, function in case.outcomes.items():
            assert solution.outcomes[name] == mean_of(case, solution, function)


def mean_of(case, solution, function):
    """A sum over receivers has the same mean when they play independently."""
    plain, total = case.plain, 0
    probabilities = [solution.policy.action_probabilities(r) for r in range(len(plain.utility))]
    for types, state, actions in itertools.product(plain.profiles, plain.states, plain.action_profiles):
        weight = plain.probability(types, state)
        for own, kind, action in zip(probabilities, types, actions):
            weight *= own[kind, state, action]
        total += weight and weight * function(types, actions, state)
    return total


def check_methods(seed, mode):
    case = mixed_game(seed)
    best = brute_force.value(case.plain, mode)
    methods = dict.fromkeys(method.name for method in fitting_methods(Request(Problem(case.game, BY_NAME[mode]))))
    for method in methods.keys() - {"ellipsoid"}:
        checked(case, mode, best, method=method)


def check_backends(seed, mode):
    case = mixed_game(seed)
    best = brute_force.value(case.plain, mode)
    for name in BACKENDS:
        checked(case, mode, best, solver=name)


def check_added_row(seed, mode):
    """A floor under one type's utility, halfway up the range that it can have."""
    game, plain, _ = mixed_game(seed)
    if brute_force.value(plain, mode) is None:
        return
    player = game.receivers[0]
    probability = sum(plain.probability(types, s) for types in plain.profiles if types[0] == 0 for s in plain.states)
    if not probability:
        return

    def utility(types, actions, state):
        return (types[0] == 0) * plain.utility[0][0][actions[0]][state] / probability

    floor = sum(brute_force.reach(plain, mode, utility)) / 2 - 1e-6
    program = formulate(game, PROGRAMS[mode], margin=plain.margin)
    program.model.floor = pyo.Constraint(expr=program.model.receiver_utility[player.name, player.types[0]] >= floor)
    best = brute_force.value(replace(plain, bounds=(*plain.bounds, (utility, floor, None))), mode)
    assert solve(program).value == near(best)


def check_time_limit(seed, mode):
    """Whenever the clock stops it, what comes back is valid and brackets the optimum."""
    game, plain, _ = mixed_game(seed)
    best = brute_force.value(plain, mode)
    try:
        solution = solve(game, margin=plain.margin, time_limit=1e-9, **flags(mode))
    except (TimeLimitError, InfeasibleError) as error:
        assert best is None or isinstance(error, TimeLimitError)
        return
    assert verify(game, as_saved(solution))
    assert solution.value - 1e-6 <= best <= solution.upper_bound + 1e-6


def check_samples(seed, mode):
    game, plain, _ = mixed_game(seed)
    if plain.bounds or any(player.likelihood for player in game.receivers):
        with pytest.raises(InputError, match=r"bounds on a sample|signals of the state"):
            solve(game, samples=50, **flags(mode))
        return
    solution = solve(game, samples=50, **flags(mode))
    result = {key: part for key, part in as_saved(solution).items() if key not in ("value", "interval")}
    verdict = verify(game, result)
    assert verdict, str(verdict)
    true_value, (low, high) = float(verdict.passed[-1].split()[-1]), solution.interval
    assert abs(true_value - solution.value) <= 2 * (high - low) + 1e-6
    assert true_value <= brute_force.value(replace(plain, margin=0), mode) + 1e-6


def check_audit(seed, mode):
    game, plain, _ = mixed_game(seed)
    if (best := brute_force.value(plain, mode)) is None:
        return
    audit = Audit(game, margin=plain.margin, **flags(mode))
    assert audit.optimum == near(best)
    in_menus = audit.program.name == "menus" and not plain.margin
    for row in (row for row in audit.rows() if in_menus and row.name.family == "obedience"):
        receiver, kind, told, rival = row.name.index
        r, k = int(receiver[1:]), game.receivers[int(receiver[1:])].types.index(kind)
        leads = (plain.lead(r, k, int(told[1:]), int(rival[1:]), state) for state in plain.states)
        assert [term.coefficient for term in row.terms] == [lead for lead in leads if lead]
    assert "General form" in audit.render() and "General form" in audit.render("latex")


def check_ftrl(seed, name):
    game, plain, _ = mixed_game(seed)
    rng = random.Random(seed)
    seen = [tuple(rng.randrange(len(player.types)) for player in game.receivers) for _ in range(3)]
    if game.profiles is not None:
        seen = rng.choices(list(game.profiles), k=3)
    reports = [[player.types[kind] for player, kind in zip(game.receivers, row)] for row in seen]
    if plain.bounds or any(player.likelihood for player in game.receivers) or (game.sender.typed and name != "ftrl"):
        with pytest.raises(InputError, match=r"bounded|signals of the state|depends on the types"):
            formulate(game, name, reports=reports, step=0.5)
        return
    best, _ = brute_force.ftrl_step(replace(plain, profiles=Counter(seen), margin=0), 0.5 / scaled(game).unit)
    answer = solve(formulate(game, name, reports=reports, step=0.5))
    assert (answer.value, answer.upper_bound) == (near(best, 1e-4), near(best, 1e-4))


def check_coupling(seed, name):
    game, plain, _ = mixed_game(seed)
    if any(len(player.actions) != 2 for player in game.receivers):
        return
    rng = random.Random(seed)
    acting = {player.name: [rng.randint(0, 10) / 10 for _ in plain.states] for player in game.receivers}
    if plain.bounds or game.sender.typed:
        with pytest.raises(InputError, match=r"bounded|depend on the types"):
            formulate(game, name, marginals=acting)
        return
    anybody = next(iter(plain.profiles))
    best = sum(
        prior * brute_force.closure(lambda members, s=s: plain.payoff(anybody, members, s), probabilities)
        for s, (prior, probabilities) in enumerate(zip(plain.prior, zip(*acting.values())))
    )
    assert solve(formulate(game, name, marginals=acting)).value == near(best)


@settings(max_examples=50)
@given(SEEDS, ANY_MODE)
@example(1205, "reporting")  # Some reports never occur in some state, and still need an exact joint draw.
def test_exact_values_outcomes_and_baselines(seed, mode):
    check_exactly(seed, mode)


@pytest.mark.parametrize(
    "check", [check_methods, check_backends, check_added_row, check_time_limit, check_samples, check_audit]
)
@settings(max_examples=8)
@given(seed=SEEDS, mode=ANY_MODE)
def test_each_way_of_solving(check, seed, mode):
    check(seed, mode)


@pytest.mark.parametrize("name", ["ftrl", "ftrl-dual", "coupling", "coupling-dual"])
@settings(max_examples=10)
@given(seed=SEEDS)
def test_steps_are_right_or_refused(name, seed):
    (check_ftrl if name.startswith("ftrl") else check_coupling)(seed, name)
