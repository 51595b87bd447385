"""Integer variables that users add to a program."""

import math
import subprocess
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from persuasion_dsl import Audit, InfeasibleError, InputError, PolytopeDecisions, SolveError, formulate, load, solve
from persuasion_solvers.backends import backends, cbc
from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.problem import MatrixForm, Rows
from small_programs import in_tenths

INSTALLED = {backend.name: backend for backend in backends() if backend.available()}


def with_budgets():
    """The probability of convicting the innocent is bought in pieces under four budgets, which takes a search."""
    rng, program = np.random.default_rng(0), formulate(load("prosecutor"))
    costs, model = rng.integers(20, 100, (4, 24)), program.model
    pieces = (costs.mean(axis=0) + rng.integers(0, 20, 24)) / 2500
    model.buy = pyo.Var(range(24), domain=pyo.Binary)
    model.budget = pyo.Constraint(range(4), rule=lambda m, i: costs[i] @ list(m.buy.values()) <= costs[i].sum() // 2)
    bought = sum(piece * model.buy[place] for place, piece in enumerate(pieces.tolist()))
    model.bought = pyo.Constraint(expr=model.plays["judge", "default", "innocent", "convict"] == bought)
    return program


def tamper(monkeypatch, change):
    honest = Highs.solve
    monkeypatch.setattr(
        Highs, "solve", lambda self, seconds: (change if len(self.problem.integers) else replace)(honest(self, seconds))
    )


@pytest.mark.parametrize("name", INSTALLED)
def test_integers_are_solved_or_refused_as_declared(name):
    program = in_tenths()
    if not INSTALLED[name].abilities.integers:
        with pytest.raises(InputError, match="takes no integer variables"):
            solve(program, solver=name)
        return
    solution = solve(program, solver=name)
    assert (solution.value, solution.status, program.model.tenths.value) == (pytest.approx(0.58), "optimal", 4)
    assert not len(program.model.dual) and "no duals" in solution.notes[-1]
    program.model.tenths.bounds = (4.2, 4.8)
    with pytest.raises(InfeasibleError):
        solve(program, solver=name)


def test_what_cannot_take_integers_says_so():
    program = in_tenths()
    with pytest.raises(InputError, match="tenths is an integer"):
        solve(program, exact=True)
    with pytest.raises(InputError, match="tenths is an integer"):
        PolytopeDecisions(program.model, {"only": program.model.tenths})
    program.model.sender_utility.expr = -(program.model.tenths**2)
    with pytest.raises(InputError, match="quadratic objective"):
        solve(program)
    program.model.odd = pyo.Var(domain=pyo.RangeSet(1, 9, 2))
    with pytest.raises(InputError, match="odd has a domain with gaps"):
        solve(program)


@pytest.mark.parametrize(("finished", "status"), [(False, "time limit"), (True, "approximate")])
def test_an_open_gap_is_reported(monkeypatch, finished, status):
    tamper(monkeypatch, lambda answer: replace(answer, bound=answer.bound - 0.1, finished=finished))
    solution = solve(in_tenths())
    assert (solution.status, solution.value, solution.upper_bound) == (status, pytest.approx(0.58), pytest.approx(0.65))


LIMITS = [
    *((name, {"mip_max_improving_sols": 1}) for name in ("highs", "appsi_highs")),
    *((name, {"mip_max_nodes": 1}) for name in ("highs", "appsi_highs")),
    ("glpk", {"mipgap": 0.5}),
    ("cbc", {"ratioGap": 0.5}),
    ("cbc", {"maxNodes": 1}),
    ("gurobi", {"SolutionLimit": 1}),
]


@pytest.mark.parametrize(("name", "options"), [case for case in LIMITS if case[0] in INSTALLED], ids=str)
def test_a_search_that_is_cut_short_keeps_its_scheme_and_a_true_bound(name, options):
    best, solution = solve(with_budgets()).value, solve(with_budgets(), solver=name, options=options)
    assert solution.status == ("approximate" if solution.gap > 1e-6 else "optimal")
    assert solution.value - 1e-9 <= best <= solution.upper_bound + 1e-9


def test_without_a_bound_the_best_utility_is_the_bound(monkeypatch):
    tamper(monkeypatch, lambda answer: replace(answer, bound=-math.inf))
    solution = solve(in_tenths())
    assert (solution.status, solution.value, solution.upper_bound) == ("approximate", pytest.approx(0.58), 1)


@pytest.mark.parametrize(
    ("status", "log", "bound", "finished"),
    [
        ("Optimal", "", None, True),
        ("Optimal", "Cbc0011I Exiting as integer gap of 0.5 less than 1e-09 or 50%", 1.5, True),
        ("Optimal (within gap tolerance)", "", -math.inf, True),
        ("Stopped on time", "Cbc0005I Partial search - best objective 2 (best possible 1.25), took 6", 1.25, False),
    ],
)
def test_cbc_reports_are_read_for_their_bound(status, log, bound, finished, monkeypatch):
    def pretend(command, **keywords):
        with open(command[-3], "w") as report:
            report.write(f"{status} - objective value 2\n")
        np.array([0, 0, 2, 0, 2, 0], float).tofile(command[-1])
        assert command[command.index("-seconds") + 1] == "30"
        return subprocess.CompletedProcess(command, 0, log, "")

    monkeypatch.setattr(cbc.subprocess, "run", pretend)
    rows = Rows.dense(np.ones((1, 1)), [1], [np.inf])
    answer = cbc.Cbc(MatrixForm(np.ones(1), np.zeros(1), np.zeros(1), np.full(1, 5.0), rows, np.arange(1)), {}).solve(
        30
    )
    assert (answer.point, answer.bound, answer.finished) == ([2], pytest.approx(bound), finished)


def test_a_false_claim_is_caught(monkeypatch):
    tamper(monkeypatch, lambda answer: replace(answer, bound=answer.bound + 0.1))
    with pytest.raises(SolveError, match="its own answer beats"):
        solve(in_tenths())
    tamper(monkeypatch, lambda answer: replace(answer, point=answer.point + 0.3))
    with pytest.raises(SolveError, match="not whole"):
        solve(in_tenths())


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_exports_keep_integers(form, tmp_path):
    audit, reader = Audit(in_tenths()), highspy.Highs()
    assert audit.optimum == pytest.approx(0.58) and "Integer variables: tenths" in audit.render()
    audit.save(tmp_path / f"program.{form}")
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(tmp_path / f"program.{form}"))
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(0.58)
