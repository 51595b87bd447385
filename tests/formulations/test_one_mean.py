"""Payoffs that are a function of one posterior mean, against closed forms and an LP on a grid of means."""

import csv
import io
import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Game, Posterior, load, solve, verify
from persuasion_dsl.formulations.posteriors.one_mean import program as one_mean
from persuasion_dsl.language.ordering import mean_axis, ordering_statistic
from persuasion_dsl.policies import baselines, json_form
from persuasion_dsl.policies.expectations import value_of
from persuasion_dsl.policies.pools import runs
from persuasion_solvers.errors import InputError, LimitError, TimeLimitError
from persuasion_solvers.live import LiveModel

GRID = np.arange(401) / 400


def game_on(places, formula, weights=None, **more):
    weights = [Fraction(weight) for weight in ([1] * len(places) if weights is None else weights)]
    states = {f"s{at}": {"x": x, "prior": own / sum(weights)} for at, (x, own) in enumerate(zip(places, weights))}
    return Game(states=states, sender=Posterior(formula.replace("M", "mean(x)")), **more)


def solved(game, **options):
    solution = solve(game, method="one-mean", **options)
    assert solution.status == "optimal"
    return solution


def shape(solution):
    return [run.kind for run in runs(solution.scheme, ordering_statistic(solution.game))]


def on_a_grid(places, prior, payoff):
    """The best distribution on GRID whose expected excess over each state is at most the prior's."""
    excess = np.maximum(GRID - places[:, None], 0), np.maximum(places - places[:, None], 0) @ prior
    return -linprog(-payoff(GRID), *excess, [np.ones(len(GRID)), GRID], [1, prior @ places]).fun


def random_formula(generator):
    """A formula whose jumps and kinks lie on GRID, and the same in NumPy."""
    texts, parts = [], []
    for kind in generator.integers(6, size=3):
        weight, at = int(generator.integers(1, 9)) / 4, int(generator.integers(2, 39)) / 40
        text, part = [
            (f"(M >= {at})", lambda m, at=at: m >= at),
            (f"(M <= {at})", lambda m, at=at: m <= at),
            (f"-abs(M - {at})", lambda m, at=at: -abs(m - at)),
            (f"exp(-30 * (M - {at})^2)", lambda m, at=at: np.exp(-30 * (m - at) ** 2)),
            (f"(M - {at})^3", lambda m, at=at: (m - at) ** 3),
            (f"max(0, 1 - 400 * abs(M - {at}))", lambda m, at=at: np.maximum(0, 1 - 400 * abs(m - at))),
        ][kind]
        texts.append(f"{weight} * ({text})")
        parts.append((weight, part))
    return " + ".join(texts), lambda means: sum(weight * part(means) for weight, part in parts)


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas_match_a_fine_grid(seed):
    generator = np.random.default_rng(seed)
    count = int(generator.integers(2, 30))
    steps = np.append([0, 50], generator.integers(51, size=count - 2))  # Some states share a mean.
    weights = np.append([1, 1], generator.integers(5, size=count - 2))  # Some have prior 0.
    text, payoff = random_formula(generator)
    solution = solved(game_on([Fraction(int(step), 50) for step in steps], text, weights.tolist()))
    expected = on_a_grid(steps / 50, weights / weights.sum(), payoff)
    assert expected - 1e-7 <= solution.value <= expected + 3e-4 and solution.upper_bound >= expected - 1e-8
    given, prior = solution.scheme.probabilities, weights / weights.sum()
    assert np.allclose(given.sum(axis=0), 1, atol=1e-12, rtol=0) and given.min() >= 0
    prices = np.array(list(solution.state_prices.values()))
    posteriors = generator.dirichlet(np.full(len(prices), 0.2), 200)
    assert (posteriors @ prices >= payoff(posteriors @ steps[prior > 0] / 50) - 1e-9).all()


def test_the_seller_reveals_one_run_and_pools_the_rest():
    solution = solve(load("smooth_censorship"))
    assert (solution.method, solution.status, shape(solution)) == ("one-mean", "optimal", ["revealed", "pooled"])
    assert solution.value == pytest.approx(0.412906574, abs=2e-9)
    assert set(np.unique(solution.scheme.probabilities)) == {0, 1}


@pytest.mark.parametrize(
    ("alignment", "value", "signals"), [(0.4, -0.0712, 1), (0.5, -0.06125, 1), (0.7, -0.02205, 101)]
)
def test_the_lobbyist_says_nothing_or_everything(alignment, value, signals):
    solution = solved(load("smooth_lobbying", alignment=alignment))
    assert solution.value == pytest.approx(value, abs=1e-12) and len(solution.scheme.signals()) == signals


def test_two_close_peaks_divide_one_interval_between_two_pools():
    solution = solved(game_on([Fraction(step, 20) for step in range(21)], "-abs(M - 0.4) * abs(M - 0.6)"))
    assert solution.value == pytest.approx(0, abs=1e-9) and shape(solution) == ["overlapping"]
    assert [signal.probability for signal in solution.scheme.signals()] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("sign", [">=", ">"])
@pytest.mark.parametrize("unit", ["1", "1e6", "1e-6"])
def test_a_threshold_pools_the_top_in_any_units(sign, unit):
    # The states 5 to 9 and five sevenths of the state 4 average 53/8.
    solution = solved(game_on([f"{step} * {unit}" for step in range(10)], f"{unit} * (M {sign} 53/8 * {unit})"))
    assert solution.value / float(unit) == pytest.approx(4 / 7, abs=1e-7) and shape(solution) == ["pooled", "pooled"]


def test_a_tail_that_is_flat_to_the_solver_is_still_revealed():
    game = game_on([Fraction(step, 100) for step in range(101)], "1 / (1 + exp(-60 * (M - 0.7)))")
    assert shape(solved(game)) == ["revealed", "pooled"]


@pytest.mark.filterwarnings("ignore:the priors differ")
def test_a_gain_that_comes_from_a_rare_state_alone_is_kept():
    solution = solve(game_on([0, 1], "M >= 1/2", [1, Fraction(1, 10**12)]), method="one-mean")
    assert solution.value * 1e12 == pytest.approx(2, rel=1e-3)
    lost = solve(game_on([0, 1], "M >= 1/2", [1, Fraction(1, 10**20)]), method="one-mean")
    assert one_mean.TOO_RARE in lost.notes and lost.upper_bound >= 1.99e-20 and verify(lost.game, lost)


def test_a_needle_is_found():
    solution = solved(game_on([0, 1], "exp(-1e10 * (M - 0.712345)^2)"))
    assert solution.value == pytest.approx(0.5 / 0.712345, abs=1e-6)


@pytest.mark.filterwarnings("ignore:the priors differ")
def test_rare_states_join_the_pool_around_them():
    weights = [Fraction(1, 10**14) if step in (15, 20) else 1 for step in range(21)]
    solution = solve(game_on([Fraction(step, 20) for step in range(21)], "4 * M^3 - 3 * M^4", weights))
    assert shape(solution) == ["revealed", "pooled"] and solution.gap < 1e-8


@pytest.mark.parametrize("rounds", [0, 1])
def test_when_time_runs_out_the_scheme_is_valid_and_the_bound_true(monkeypatch, rounds):
    left, solve_once = [None] * rounds, LiveModel.solve

    def hurried(live):
        if not left:
            raise TimeLimitError("time ran out")
        left.pop()
        return solve_once(live)

    monkeypatch.setattr(LiveModel, "solve", hurried)
    solution = solve(game_on([0, 1, 2, 3], "-abs(M - 1.3)^1.5 + (M > 2.9)"), time_limit=60)
    monkeypatch.undo()
    assert solution.status == "time limit" and verify(solution.game, solution)
    assert solution.full_disclosure <= solution.value <= solved(solution.game).value <= solution.upper_bound < 1


def test_the_statistic_is_the_formulas_attribute():
    game = load("smooth_lobbying", steps=4)
    assert ordering_statistic(game).name == "need" and mean_axis(game) is None
    assert ordering_statistic(game_on([0, 1, 3], "mean(x^2)^2")).name is None
    assert ordering_statistic(game_on([0, 1, 3], "mean(x^2) * M")) is None


def test_what_does_not_fit_is_refused(monkeypatch):
    with pytest.raises(InputError, match="does not fit"):
        solve(game_on([0, 1, 3], "mean(x^2) * M"), method="one-mean")
    monkeypatch.setattr(one_mean, "MOST_STATES", 5)
    with pytest.raises(LimitError, match="up to 5 states, and this model has 6"):
        solve(load("smooth_censorship", qualities=6), method="one-mean")


def test_full_disclosure_of_many_states_pays_the_formula_at_certainty(monkeypatch):
    monkeypatch.setattr(baselines, "MOST_STATES_NAMED", 2)
    game = game_on([0, 1, 2, 3], "M^2")
    assert value_of(baselines.full_disclosure(game).scheme) == solved(game).full_disclosure == pytest.approx(3.5)


def test_a_large_scheme_is_written_without_its_zeros(monkeypatch, tmp_path):
    monkeypatch.setattr(json_form, "MOST_ENTRIES_WITH_ZEROS", 59)
    solution = solved(game := load("smooth_censorship", qualities=10))
    for suffix in ("json", "csv"):
        solution.save(tmp_path / f"answer.{suffix}", format=suffix)
    (signals,) = json.loads((tmp_path / "answer.json").read_text())["scheme"].values()
    assert [(len(own["given"]), len(own["posterior"])) for own in signals] == [(1, 1)] * 5 + [(5, 5)]
    (ordinary,) = solve(load("censorship", qualities=40, costs=4)).as_dict()["scheme"].values()
    assert len(ordinary) > 1 and {len(own["given"]) for own in ordinary} == {40}
    assert verify(game, tmp_path / "answer.json")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "answer.csv").read_text(encoding="utf-8-sig"))))
    assert [float(row["quality"]) for row in rows] == pytest.approx(np.arange(0.05, 1, 0.1))
