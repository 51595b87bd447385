"""State prices support the value as a function of the prior."""

import random
from fractions import Fraction

import numpy as np
import pytest

from brute_equilibria import random_interacting_game
from mixed_games import mixed_game
from persuasion_dsl import Additive, Game, Receiver, load, solve, verify
from persuasion_dsl.language.game import variant
from persuasion_solvers.errors import InfeasibleError, InputError
from random_games import distribution, random_game
from support import MODES, as_saved, by_every_method, flags


def check_support(game, mode, solutions, seed=0, **options):
    """At other priors the prices' expectation is at least the value. Returns the methods that gave prices."""
    priced = [solution for solution in solutions if solution.state_prices is not None]
    rng, possible = random.Random(seed), np.array([probability > 0 for probability in game.prior])
    for share in (Fraction(1, 100), Fraction(1, 2), 1) if priced else ():
        other = np.array(distribution(rng, len(possible), zeros=False)) * possible
        prior = (1 - share) * np.array(game.prior) + share * other / other.sum()
        try:
            value = solve(at_prior(game, prior), **flags(mode), **options).value
        except InfeasibleError:
            continue
        for solution in priced:
            assert prior[possible] @ list(solution.state_prices.values()) >= value - 1e-6, solution.method
    return {solution.method for solution in priced}


def at_prior(game, prior):
    return variant(game, prior=tuple(prior))


@pytest.mark.parametrize("seed", [0, 1, 2, 118])
@pytest.mark.parametrize("mode", MODES)
def test_every_method_supports_the_value(seed, mode):
    game, _ = random_game(seed, states=3, most_signals=30)
    assert "enumerate" in check_support(game, mode, by_every_method(game, mode), seed)


def test_bounds_margins_informative_types_and_equilibria():
    priced = 0
    for seed in range(12):
        case = mixed_game(seed)
        for game, plain in ((case.game, case.plain), random_interacting_game(seed)):
            try:
                solutions = [solve(game, margin=plain.margin)]
            except (InfeasibleError, InputError):
                continue
            priced += len(check_support(game, "private", solutions, seed, margin=plain.margin))
    assert priced >= 5


def test_mirror_images_share_a_price():
    def firm(name, high):
        types = {"low": {"c": 0, "prior": [1 - own for own in high]}, "high": {"c": 1, "prior": high}}
        actions = {"out": {"x": 0}, "in": {"x": 1}}
        return Receiver(name, actions=actions, types=types, utility="x * (2 * w + c - 2 - others.x)")

    levels = {"none": (4, 0), "east": (2, 1), "west": (2, 1), "both": (1, 2)}
    game = Game(
        states={name: {"prior": Fraction(weight, 9), "w": w} for name, (weight, w) in levels.items()},
        receivers=[firm("first", [0, 1, 0, 1]), firm("second", [0, 0, 1, 1])],
        sender=Additive("x + w"),
    )
    solution = solve(game)
    assert check_support(game, "private", [solution]) == {"symmetric"}
    assert solution.state_prices["east"] == solution.state_prices["west"]


@pytest.mark.parametrize("bound", [{}, {"at_most": "3/5"}])
def test_the_program_over_means_with_terms_in_the_state_alone(bound):
    actions = {f"a{x}": {"x": Fraction(x, 4)} for x in range(5)}
    game = Game(
        states={f"s{w}": {"prior": Fraction(w + 1, 28), "w": Fraction(w, 6)} for w in range(7)},
        receivers=[Receiver("r", actions=actions, utility="-(x - w)^2")],
        sender=Additive("-7 * (x - w / 3 - 1/2)^2 + 3 * x + w^3"),
        outcomes={"size": {"utility": "x + w^2 - 1/2", **bound}},
    )
    assert {"means", "walls"} <= check_support(game, "private", by_every_method(game, "private"))


@pytest.mark.parametrize("name", ["prosecutor", "fair_trial", "informed_firm"])
def test_a_difference_of_prices_is_the_slope_of_the_value(name):
    game, step = load(name), Fraction(1, 1000)
    solution = solve(game, exact=True)
    moved = solve(at_prior(game, (game.prior[0] + step, game.prior[1] - step)), exact=True)
    first, second = solution.exact_state_prices.values()
    assert (moved.exact_value - solution.exact_value) / step == first - second


def test_there_are_none_for_a_receiver_with_its_own_belief():
    assert as_saved(solve(load("sceptic")))["state_prices"] is None


def test_verify_checks_the_expectation_and_says_that_it_checks_no_more():
    game = load("prosecutor")
    result = as_saved(solve(game, exact=True))
    assert result["exact_state_prices"] == {"guilty": "2", "innocent": "0"}
    assert any("price" in line for line in verify(game, result).unchecked)
    result["state_prices"]["innocent"], result["exact_state_prices"]["innocent"] = 1, "1"
    assert verify(game, result).failures == ("the state prices average to 13/10, but the value is 3/5",)
