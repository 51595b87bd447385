"""Pyomo's interfaces differ in how they take a model and a time limit, and in what they hand back."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import SolverFactory
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from persuasion_dsl import SolveError, load, solve
from persuasion_solvers.backends import Solver
from persuasion_solvers.backends.named import PyomoSolver, pyomo_backend
from persuasion_solvers.live import LiveModel
from small_programs import at_least_two, in_tenths, textbook
from support import KNOWN, flags

OPTIONAL = [f"{solver}_{way}" for solver in ("gurobi", "cplex", "xpress", "scip") for way in ("direct", "persistent")]


def backend_named(name):
    if name not in SolverFactory:
        pytest.skip(f"this Pyomo has no {name}")
    return pyomo_backend(name)


def what_is_passed(name, interface, monkeypatch):
    """The model and the keywords with which a stand-in for the interface is asked to solve in 30 seconds."""
    calls = []

    class Recorder(interface):
        def __init__(self):
            self.held = None

        def set_instance(self, model):
            self.held = model

        def solve(self, model, **keywords):
            calls.append({"held": self.held is model, **keywords})
            raise RuntimeError("only recording")

    monkeypatch.setattr(PyomoSolver, "_solver", Recorder)
    with pytest.raises(SolveError, match="only recording"):
        backend_named(name)(at_least_two(), {}).solve(30)
    return calls[0]


@pytest.mark.parametrize(("interface", "held"), [(PersistentSolver, True), (object, False)])
def test_a_persistent_interface_is_given_the_model_first(interface, held, monkeypatch):
    assert what_is_passed("cplex_persistent", interface, monkeypatch)["held"] is held


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("glpk", "tmlim"),
        *((name, "TimeLimit") for name in ("gurobi", "gurobi_direct", "gurobi_persistent")),
        *((name, "timelimit") for name in ("cplex_direct", "cplex_persistent", "xpress", "xpress_persistent")),
        *((name, None) for name in ("appsi_highs", "appsi_cplex", "cplex", "scip", "scip_direct", "ipopt")),
    ],
)
def test_the_time_limit_is_passed_in_the_form_that_works(name, option, monkeypatch):
    passed = what_is_passed(name, object, monkeypatch)
    assert 0 < (passed["options"][option] if option else passed["timelimit"]) <= 30
    assert pyomo_backend(name).abilities.time_limit


@pytest.mark.parametrize("name", ["mosek_direct", "gams", "cyipopt"])
def test_an_interface_that_would_ignore_the_limit_declares_none(name, monkeypatch):
    assert "timelimit" not in what_is_passed(name, object, monkeypatch)
    assert not pyomo_backend(name).abilities.time_limit


@pytest.mark.parametrize(("condition", "finished"), [("maxTimeLimit", False), ("error", True), ("feasible", True)])
def test_an_incumbent_is_kept_and_never_passes_for_its_own_bound(condition, finished, monkeypatch):
    class CutShort:
        def solve(self, model, **keywords):
            results = SolverFactory("appsi_highs").solve(model, load_solutions=False)
            results.solver.termination_condition, results.solver.status = condition, "error"
            results.problem.lower_bound = None
            return results

    monkeypatch.setattr(PyomoSolver, "_solver", CutShort)
    answer = pyomo_backend("cplex_direct")(replace(at_least_two(), integers=np.arange(1)), {}).solve(None)
    assert (answer.point, answer.bound, answer.finished) == ([2], -math.inf, finished)


def test_a_solver_without_duals_gets_them_from_the_dual_program(monkeypatch):
    backend = pyomo_backend("appsi_highs")
    monkeypatch.setattr(backend, "dialect", replace(backend.dialect, duals=False))
    assert LiveModel(textbook(), Solver("appsi_highs")).solve().duals == pytest.approx([0, 1.5, -1, 0])


@pytest.mark.parametrize("name", OPTIONAL)
def test_optional_interfaces_give_known_values(name):
    if not backend_named(name).available():
        pytest.skip(f"needs {name}")
    for model, mode, value in KNOWN:
        assert solve(load(model), solver=name, time_limit=600, **flags(mode)).value == pytest.approx(value, abs=1e-7)
    assert solve(in_tenths(), solver=name).value == pytest.approx(0.58)
