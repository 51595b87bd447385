"""Integer variables that users add to a program."""

from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest

from persuasion_dsl import Audit, InfeasibleError, InputError, PolytopeDecisions, SolveError, formulate, load, solve
from persuasion_solvers.backends import backends
from persuasion_solvers.backends.highs import Highs

INSTALLED = {backend.name: backend for backend in backends() if backend.available()}


def in_tenths():
    """The innocent are convicted with a chance of 0.4 in place of 3/7, which is worth 0.3 + 0.7 × 0.4."""
    program = formulate(load("prosecutor"))
    model = program.model
    model.tenths = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.grid = pyo.Constraint(expr=10 * model.plays["judge", "default", "innocent", "convict"] == model.tenths)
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
