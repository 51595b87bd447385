"""What is tried before a solver's failure is reported."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Abilities, Answer, Backend, SolveError, formulate, load, solve
from persuasion_solvers import backends as registry
from persuasion_solvers.backends import Solver
from persuasion_solvers.backends.forcing import Forcing
from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import InfeasibleError, TimeLimitError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import MatrixForm, Rows, residuals
from small_programs import at_least_two

TRAVELLERS = """
parameters: {top: 100}
states: [only]
receivers:
  traveller:
    count: 2
    actions: {claim: 2 to top}
    utility: min(claim, others.claim) + 2 * (claim < others.claim) - 2 * (claim > others.claim)
sender: {utility: receiver_utility}
"""
OUT_OF_REACH = """
states:
  x: {w: 1 to 0 by -1/3, prior: (w - 1/2)^2}
receivers:
  buyer:
    actions: {leave: {p: 0}, take: {p: 1}}
    utility: p * (w - c) * (c - 0.45) - 7
    types:
      first: {prior: [1/1000000000, 1/2, 2/15, 1/3], c: 1}
      second: {prior: [0, 1/16, 3/5, 1/6], c: 2/10}
      third: {prior: [0, 1/16, 1/15, 0], c: 4/10}
      fourth: {prior: [599999999/1000000000, 3/16, 1/15, 1/3], c: 1/10}
      fifth: {prior: [2/5, 3/16, 2/15, 1/6], c: 1/10}
sender: {utility: p * (w - 0.5)^2}
outcomes:
  welfare: {utility: receiver_utility, at_most: -41069/5869, at_least: -41069/5869}
"""


@pytest.fixture
def fussy():
    class Fussy(Backend):
        """Fails by default, gives a wrong point when careless, and is right when careful."""

        name, abilities = "fussy", Abilities(duals=True)
        tries = []

        def fallback_options(self):
            return {"manner": "careless"}, {"manner": "careful"}

        def solve(self, seconds):
            self.tries.append((dict(self.options), seconds))
            if self.options.get("manner") not in ("careless", "careful"):
                raise SolveError("fussy gave up")
            return Answer(np.array([2.0 if self.options["manner"] == "careful" else 3.0]), np.ones(1))

    return Fussy


@pytest.mark.parametrize("top", [55, 100])
def test_both_travellers_claim_two(top, tmp_path):
    (tmp_path / "travellers.yaml").write_text(TRAVELLERS)
    solution = solve(load(tmp_path / "travellers.yaml", top=top))
    assert (solution.value, solution.status) == (pytest.approx(4), "optimal")


@pytest.mark.parametrize("name", [backend.name for backend in registry.backends() if backend.available()])
def test_lobbying_is_worth_the_same_everywhere(name):
    game = load("lobbying")
    assert solve(game, solver=name).value == pytest.approx(solve(game).value, abs=1e-6)


def test_fallbacks_are_checked_in_turn_and_keep_other_options(fussy):
    answer, _ = Solver().run(fussy(at_least_two(), {"seed": 1}))
    assert answer.point == [2]
    assert [options.pop("manner", None) for options, _ in fussy.tries] == [None, "careless", "careful"]
    assert all(options == {"seed": 1} for options, _ in fussy.tries)


@pytest.mark.parametrize("option", ["manner", "Manner"])
def test_no_fallback_overrides_the_user(fussy, option):
    with pytest.raises(SolveError, match="fussy gave up"):
        Solver().run(fussy(at_least_two(), {option: "mine"}))
    assert len(fussy.tries) == 1


def test_fallbacks_share_the_deadline(fussy, monkeypatch):
    monkeypatch.setattr(registry.time, "monotonic", lambda: 100.0 * len(fussy.tries))
    with pytest.raises(TimeLimitError):
        Solver(deadline=150).run(fussy(at_least_two(), {}))
    assert [seconds for _, seconds in fussy.tries] == [150, 50]


@pytest.mark.parametrize("backend", [b for b in registry.backends() if b.available()], ids=lambda b: b.name)
def test_every_solver_takes_its_own_fallbacks(backend):
    for options in ({}, *backend(at_least_two(), {}).fallback_options()):
        assert backend(at_least_two(), options).solve(None).point == pytest.approx([2])


@pytest.mark.parametrize(
    ("failed", "change", "ending"),
    [
        ("piqp", {}, "gave up; try the solver 'highs' or 'appsi_highs'"),
        ("highs", {}, "gave up; try the solver 'piqp'"),
        ("appsi_highs", {}, "gave up; try the solver 'piqp'"),
        ("piqp", {"curvature": np.ones(1)}, "gave up; try the solver 'highs'"),
        ("highs", {"integers": np.arange(1)}, "gave up"),
    ],
)
def test_only_other_solvers_that_are_installed_and_able_are_suggested(failed, change, ending, monkeypatch):
    class Quitter(Backend):
        name = failed

        def solve(self, seconds):
            raise SolveError("it gave up")

    monkeypatch.setattr(registry, "_available", lambda backend: backend.name in ("highs", "appsi_highs", "piqp"))
    with pytest.raises(SolveError, match=f"{ending}$"):
        Solver().run(Quitter(replace(at_least_two(), **change), {}))


def test_a_bound_that_is_out_of_reach_by_a_hair_is_infeasible(tmp_path):
    (tmp_path / "game.yaml").write_text(OUT_OF_REACH)
    with pytest.raises(InfeasibleError):
        LiveModel(formulate(load(tmp_path / "game.yaml")).model, Solver()).solve()


@pytest.mark.parametrize(("short_by", "error"), [(1e-10, InfeasibleError), (0, SolveError), (-1e-10, SolveError)])
def test_a_failure_is_put_down_to_the_rows_only_if_they_cannot_hold(fussy, short_by, error):
    problem = at_least_two()
    problem.upper[0] = 2 - short_by
    with pytest.raises(SolveError) as caught:
        Solver().run(fussy(problem, {"manner": "mine"}))
    assert type(caught.value) is error


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_dropping_forced_variables_keeps_the_optimum_and_its_proof(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (6, 8)) * (rng.random((6, 8)) < 0.35)
    matrix[:, 0] = 0  # So that one variable is always left.
    rows = Rows.dense(matrix.astype(float), rng.choice([0, 0, -1, -np.inf], 6), rng.choice([0, 1, np.inf], 6))
    problem = MatrixForm(rng.normal(size=8), np.zeros(8), rng.choice([0.0, 0, 0, -1], 8), np.ones(8), rows)
    forcing = Forcing(problem)
    answer = forcing.extended(Highs(forcing.rest, {}).solve(None))
    assert residuals(problem, answer).worst < 1e-9
    assert problem.objective(answer.point) == pytest.approx(problem.objective(Highs(problem, {}).solve(None).point))
