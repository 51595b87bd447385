"""On ordered states, signals are intervals at every size and by every method."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from persuasion_dsl import Additive, Game, Receiver, formulate, solve, verify


def ladder(size, cuts=("2/5", "7/10"), pay=(0, 1, 2), count=1, bonus="0", **more):
    """The receiver climbs a step at each cut, and the sender is paid by the step."""
    costs = [0, *itertools.accumulate(map(Fraction, cuts))]
    actions = {f"a{step}": {"step": step, "cost": costs[step], "pay": own} for step, own in enumerate(pay)}
    return Game(
        states={f"s{at}": {"prior": Fraction(1, size), "w": Fraction(2 * at + 1, 2 * size)} for at in range(size)},
        receivers=[Receiver(f"r{at}", actions=actions, utility="step * w - cost") for at in range(count)],
        sender=Additive(f"pay + {bonus}"),
        **more,
    )


def pieces(solution, receiver="r0"):
    """How many unbroken runs of states each signal has."""
    sent = np.array([list(signal.given.values()) for signal in solution.scheme.signals(receiver)]) > 1e-9
    return sorted((np.diff(sent.astype(int), prepend=0) == 1).sum(axis=1).tolist())


@pytest.mark.parametrize("size", [7, 48])
@pytest.mark.parametrize("pay", [(0, 1, 2), (0, 1, 3), (0, 3, 4), (0, 1, 1)])
@pytest.mark.parametrize("options", [{}, {"exact": True}, {"margin": "1/100"}])
def test_at_most_one_signal_is_split_and_only_by_a_pool_inside_it(size, pay, options):
    game = ladder(size, pay=pay)
    solution = solve(game, **options)
    untouched = solve(formulate(game, method="enumerate", margin=options.get("margin", 0)))
    assert solution.value == pytest.approx(untouched.value, abs=1e-9)
    *others, most = pieces(solution)
    assert set(others) <= {1} and most <= 2
    verdict = verify(game, solution)
    assert verdict and verdict.optimal == ("exact" in options)


@pytest.mark.parametrize("options", [{}, {"public": True}, {"public": True, "exact": True}])
def test_several_receivers_get_intervals(options):
    solution = solve(ladder(24, cuts=("3/5", "9/10"), pay=(0, 3, 4), count=2), **options)
    assert max(pieces(solution, "r0") + pieces(solution, "r1")) <= 2


def test_a_scattered_signal_stays_where_the_sender_needs_it():
    game = ladder(12, cuts=("1/2",), pay=(0, 0), bonus="step * (1 - 2 * (abs(w - 1/2) < 1/4))")
    solution = solve(game, exact=True)
    assert solution.exact_value == Fraction(1, 2) and pieces(solution) == [1, 2]


def test_a_bound_that_needs_the_scatter_is_kept():
    outcomes = {"middle": {"utility": "step * (abs(w - 1/2) < 1/4)", "at_most": 0}}
    solution = solve(ladder(12, cuts=("1/2",), pay=(0, 1), outcomes=outcomes), exact=True)
    assert (solution.exact_value, solution.outcomes["middle"]) == (Fraction(1, 2), 0)
