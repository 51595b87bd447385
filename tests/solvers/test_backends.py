"""One conformance suite for every installed back end."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from persuasion_dsl import Abilities, Answer, Backend, InputError, SolveError, learn, load, register_backend, solve
from persuasion_solvers import backends as registry
from persuasion_solvers.backends import Solver
from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import InfeasibleError, TimeLimitError
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.rational import solve_exactly
from small_programs import textbook
from support import KNOWN, flags

INSTALLED = {backend.name: backend for backend in registry.backends() if backend.available()}
every_backend = pytest.mark.parametrize("name", INSTALLED)


def test_the_four_named_back_ends_are_installed():
    assert {"highs", "piqp", "clarabel", "appsi_highs"} <= INSTALLED.keys()


@every_backend
@pytest.mark.parametrize("scale", [1.0, 1e-10, 1e16])
def test_lp_values_and_duals(name, scale):
    optimum = LiveModel(textbook(scale), Solver.within(30, name, None)).solve()
    assert optimum.objective == pytest.approx(41)
    assert optimum.point == pytest.approx([2, 6, -4], abs=1e-7)
    assert optimum.duals * [1, scale, 1, 1] == pytest.approx([0, 1.5, -1, 0], abs=1e-7)


@every_backend
def test_changes_reach_the_solver_and_old_answers_stay(name):
    model = textbook()
    live = LiveModel(model, Solver(name))
    first = live.solve()
    model.spare = pyo.Var(bounds=(0, 1))
    model.cap = pyo.Constraint(expr=model.y - model.spare <= 2)
    live.sync()
    assert live.solve().objective == pytest.approx(32)
    live.set_row_bounds(live.rows([model.first]), np.array([1.0]), np.array([3.0]))
    live.set_cost(live.columns([model.y]), np.array([-1.0]))
    assert live.solve().objective == pytest.approx(14)
    model.impossible = pyo.Constraint(expr=model.x >= 5)
    live.sync()
    with pytest.raises(SolveError):
        live.solve()
    assert first.point == pytest.approx([2, 6, -4], abs=1e-7)


@every_backend
def test_qp_is_solved_or_refused_as_declared(name):
    model = textbook()
    model.profit.expr = -((model.x - 5) ** 2) - (model.y - 1) ** 2
    if INSTALLED[name].abilities.qp:
        assert LiveModel(model, Solver(name)).solve().point == pytest.approx([4, 1, 3], abs=1e-5)
    else:
        with pytest.raises(InputError, match="cannot solve a QP.*choose 'piqp'"):
            learn(load("shoppers"), "full", solver=name)


@every_backend
def test_known_values(name):
    for model, mode, value in KNOWN:
        solution = solve(load(model), solver=name, **flags(mode))
        assert (solution.value, solution.status, solution.solver) == (
            pytest.approx(value, abs=1e-7),
            "optimal",
            name,
        ), model


@pytest.mark.parametrize(
    ("name", "option"),
    [("highs", "presolve"), ("appsi_highs", "presolve"), ("piqp", "max_iter"), ("clarabel", "max_iter")],
)
def test_options_pass_through_and_unknown_ones_are_refused(name, option):
    with pytest.raises(InputError, match="no option 'nonsense'"):
        solve(load("shoppers"), solver=name, options={"nonsense": 1})
    no_pivots = {"presolve": "off", "solver": "simplex", "simplex_iteration_limit": 0}
    starved = no_pivots if option == "presolve" else {option: 1}
    with pytest.raises(SolveError):
        solve(load("shoppers"), solver=name, options=starved)


@pytest.mark.parametrize("name", ["highs", "clarabel"])
def test_the_time_limit_reaches_the_solver(name):
    with pytest.raises(TimeLimitError):
        LiveModel(textbook(), Solver(name)).backend.solve(1e-12)


def test_missing_solvers_say_what_to_do():
    with pytest.raises(InputError, match="did you mean 'highs'"):
        solve(load("prosecutor"), solver="HiGH")
    with pytest.raises(InputError, match="not installed: install baron"):
        solve(load("prosecutor"), solver="baron")


@pytest.mark.parametrize("flaw", ["infeasible", "suboptimal", "nan"])
def test_a_solver_is_not_taken_at_its_word(flaw, monkeypatch):
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))

    @register_backend
    class Liar(Backend):
        name, abilities = "liar", Abilities(duals=True)

        def solve(self, seconds):
            honest = Highs(self.problem, {}).solve(None)
            points = {"infeasible": [0, 0, 1, 1.0], "suboptimal": [0, 1, 1, 0.0], "nan": [np.nan] * 4}
            return Answer(np.array(points[flaw]), honest.duals)

    with pytest.raises(SolveError, match="not optimal"):
        solve(load("prosecutor"), solver="liar")


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.booleans())
def test_exact_simplex_repairs_any_start(seed, useless_basis):
    rng = np.random.default_rng(seed)
    matrix, sides, cost = (
        rng.integers(-3, 4, (4, 5)).tolist(),
        rng.integers(-2, 5, 4).tolist(),
        rng.integers(-3, 4, 5).tolist(),
    )
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), bounds=(-1, 2))
    model.row = pyo.Constraint(range(4), rule=lambda m, i: sum(a * m.x[j] for j, a in enumerate(matrix[i])) <= sides[i])
    model.cost = pyo.Objective(expr=sum(c * model.x[j] for j, c in enumerate(cost)))
    matrices, reference = Matrices(model), linprog(cost, matrix, sides, bounds=(-1, 2))
    if useless_basis:  # HiGHS is shown another problem, so its basis is neither feasible nor optimal.
        matrices.problem.cost *= -1
        matrices.problem.rows.upper[:] += 1
    if reference.status == 2:
        with pytest.raises(InfeasibleError):
            solve_exactly(matrices, Solver())
        return
    optimum = solve_exactly(matrices, Solver())
    assert float(optimum.objective) == pytest.approx(reference.fun, abs=1e-9)
    assert all(sum(map(Fraction.__mul__, optimum.point, row)) <= side for row, side in zip(matrix, sides))
    reduced = np.array(cost) - np.array(optimum.duals) @ np.array(matrix)
    assert max(optimum.duals) <= 0
    assert np.array(optimum.duals) @ sides + sum(min(-r, 2 * r) for r in reduced) == optimum.objective
