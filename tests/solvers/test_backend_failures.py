"""What each back end does with no optimum, bad options, odd time limits and threads."""

import logging
import math
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from persuasion_dsl import Abilities, Audit, Backend, InputError, SolveError, formulate, load, solve
from persuasion_solvers.backends import Solver, backends
from persuasion_solvers.errors import InfeasibleError, UnboundedError
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.rational import solve_exactly

INSTALLED = {backend.name: backend for backend in backends() if backend.available()}
KINDS = [(name, False) for name in INSTALLED] + [(name, True) for name in INSTALLED if INSTALLED[name].abilities.qp]
FAULTS = {"ray": UnboundedError, "loose column": UnboundedError, "clash": InfeasibleError, "both": InfeasibleError}


def broken(fault, quadratic=False):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var(bounds=(0, 5))
    model.w, model.loose = pyo.Var(bounds=(0, 5)), pyo.Var()
    model.rows = pyo.ConstraintList()
    model.rows.add(model.x - model.y <= 1)
    model.rows.add(model.z + model.w >= 2)
    if fault in ("clash", "both"):
        model.rows.add(model.z + model.w <= 1)
    if fault in ("clash", "loose column", "none"):
        model.rows.add(model.y <= 3)
    gain = model.x + (model.loose if fault == "loose column" else 0) - (model.z**2 if quadratic else 0)
    model.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("name", "quadratic"), KINDS)
def test_unbounded_is_told_from_infeasible(name, quadratic, fault):
    with pytest.raises(FAULTS[fault]):
        LiveModel(broken(fault, quadratic), Solver(name)).solve()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_exact_simplex_tells_them_apart_too(fault):
    with pytest.raises(FAULTS[fault]):
        solve_exactly(Matrices(broken(fault)), Solver())


@pytest.mark.parametrize("claim", [InfeasibleError, UnboundedError])
@pytest.mark.parametrize("bounded_by", ["rows", "curvature"])
def test_a_false_claim_of_no_optimum_is_not_passed_on(claim, bounded_by):
    class Pessimist(Backend):
        name, abilities = "pessimist", Abilities(qp=True)

        def solve(self, seconds):
            raise claim("there is no optimum")

    model = broken("none" if bounded_by == "rows" else "ray")
    if bounded_by == "curvature":
        model.gain.expr = model.x - model.y**2
    with pytest.raises(SolveError, match="did not confirm") as caught:
        Solver().run(Pessimist(Matrices(model).problem, {}))
    assert type(caught.value) is SolveError


def test_an_unbounded_program_can_still_be_audited():
    program = formulate(load("prosecutor"))
    program.model.bonus = pyo.Var()
    next(program.model.component_data_objects(pyo.Objective)).expr += program.model.bonus
    assert "improves without limit" in Audit(program).render()


@pytest.mark.parametrize("name", INSTALLED)
@pytest.mark.parametrize("seconds", [math.inf, 1e300, 1e10])
def test_an_endless_time_limit_is_no_limit(name, seconds):
    assert solve(load("prosecutor"), solver=name, time_limit=seconds).value == pytest.approx(0.6)


BAD_VALUES = [
    *((name, "threads", value) for name in ("highs", "appsi_highs") for value in ([1], None, 10**30, "many", -1)),
    ("highs", "time_limit", math.nan),
    ("clarabel", "direct_solve_method", "guess"),
    ("clarabel", "max_iter", -1),
    ("piqp", "tau", 7.0),
    ("piqp", "max_iter", "many"),
    ("cbc", "nonsense", 1),
    ("cbc", "presolve", "perhaps"),
    ("cbc", "primalTolerance", -1),
    ("cbc", "maxIterations", "many"),
]


@pytest.mark.parametrize(("name", "option", "value"), [case for case in BAD_VALUES if case[0] in INSTALLED])
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        solve(load("prosecutor"), solver=name, options={option: value})


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_the_number_of_threads_can_change_between_solves(name):
    for options in ({}, {"threads": 2}, {"threads": 1}, {}):
        assert solve(load("shoppers"), solver=name, options=options).value == pytest.approx(0.9525)


@pytest.mark.skipif("cbc" not in INSTALLED, reason="needs cbc")
def test_cbc_answers_in_full_precision():
    game = load("voting")
    assert solve(game, solver="cbc").value == pytest.approx(solve(game).value, abs=1e-11)


def test_a_closed_log_stream_does_not_stop_a_solve(tmp_path, monkeypatch):
    with open(tmp_path / "log", "w") as stream:
        monkeypatch.setattr(logging.getLogger("pyomo"), "handlers", [logging.StreamHandler(stream)])
    assert solve(load("prosecutor"), solver="appsi_highs").value == pytest.approx(0.6)


def test_pyomo_solvers_work_from_several_threads():
    # In a process of its own, so that a hang fails the test and spares the suite's output streams.
    script = """
from concurrent.futures import ThreadPoolExecutor
from persuasion_dsl import load, solve
games = [load("prosecutor", p=share / 100) for share in range(1, 25)]
with ThreadPoolExecutor(6) as pool:
    print(*pool.map(lambda game: round(100 * solve(game, solver="appsi_highs").value), games))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=True)
    assert done.stdout.split() == [str(2 * share) for share in range(1, 25)]
