"""What users add to a program is read as Pyomo reads it, or refused by name."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from persuasion_dsl import (
    Audit,
    InfeasibleError,
    InputError,
    NoRegret,
    PolytopeDecisions,
    SolveError,
    UnboundedError,
    formulate,
    load,
    solve,
)
from persuasion_solvers import live
from persuasion_solvers.expressions import fraction
from persuasion_solvers.reading import read_row, read_terms


def trial():
    """The prosecutor's program, its model, and the probability of convicting the innocent."""
    program = formulate(load("prosecutor"))
    model = program.model
    model.tenth = pyo.Var()
    model.tenth.fix(0.1)
    model.unset = pyo.Param(mutable=True)
    model.ten = pyo.Param(initialize=10, mutable=True)
    return program, model, model.signal["judge", "innocent", "convict"]


def logical(model, x):
    model.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=model.flag.implies(~model.flag))


REFUSED = {
    "Disjunct": lambda m, x: Disjunction(expr=[[x <= 0.1], [x >= 0.9]]),
    "LogicalConstraint": logical,
    "Complementarity": lambda m, x: Complementarity(expr=complements(x >= 0, 1 - x >= 0)),
    "SOSConstraint": lambda m, x: pyo.SOSConstraint(var=m.signal, sos=1),
    "ContinuousSet": lambda m, x: ContinuousSet(bounds=(0, 1)),
    "number inf": lambda m, x: pyo.Constraint(expr=x >= float("inf")),
    "number nan": lambda m, x: pyo.Constraint(expr=x <= float("nan")),
    "finite number": lambda m, x: pyo.Constraint(expr=float("inf") * x + 2 * x <= 1),
    "unset has no value": lambda m, x: pyo.Constraint(expr=x <= m.unset),
    "divides by zero": lambda m, x: pyo.Constraint(expr=x / (m.ten - 10) <= 1),
    "not linear": lambda m, x: pyo.Constraint(expr=m.tenth / x <= 1),
    "variable upper bound": lambda m, x: pyo.Constraint(expr=(0, x, m.signal["judge", "guilty", "acquit"])),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_solved_is_refused_by_name(cause, capsys):
    program, model, x = trial()
    model.extra = pyo.Block()
    model.extra.mine = REFUSED[cause](model, x)
    for job in (solve, lambda p: solve(p, exact=True), Audit, lambda p: PolytopeDecisions(p.model, {"only": x})):
        with pytest.raises(InputError, match=cause) as refusal:
            job(program)
        assert "mine" in str(refusal.value)
    assert capsys.readouterr().out == ""
    model.extra.deactivate()
    assert solve(program).value == pytest.approx(0.6)


def by_reference(model, x):
    model.innocent = pyo.Reference(model.signal["judge", "innocent", :])
    return model.innocent["convict"] <= 0.1


ONE_TENTH = [
    lambda m, x: (0, x, m.tenth),
    lambda m, x: (-m.tenth, -x, 0),
    lambda m, x: m.tenth * x <= 0.01,
    lambda m, x: x / m.tenth <= 1,
    lambda m, x: 10 * x <= np.int64(1),
    lambda m, x: np.int8(100) * x <= np.int8(10),
    lambda m, x: 8 * x <= np.float64(0.8),
    lambda m, x: x <= 1 / m.ten,
    lambda m, x: x <= Fraction(1, 10),
    lambda m, x: x * m.ten**2 / 3 <= m.ten / 3,
    lambda m, x: (x + 1) ** 2 - x**2 <= 1.2,
    lambda m, x: (-float("inf"), x + m.tenth, 0.2),
    lambda m, x: pyo.Expr_if(m.ten >= 5, x, 0) <= abs(-m.tenth),
    by_reference,
]


@pytest.mark.parametrize("cap", ONE_TENTH)
def test_every_way_to_write_a_cap_gives_the_same_value(cap):
    program, model, x = trial()
    model.cap = pyo.Constraint(expr=cap(model, x))
    model.again = pyo.Reference(model.cap)
    assert solve(program).value == pytest.approx(0.37)
    assert solve(program, exact=True).exact_value == Fraction(37, 100)
    assert Audit(program).optimum == Fraction(37, 100)


@settings(max_examples=60)
@given(st.data())
def test_exact_coefficients_agree_with_arithmetic_on_fractions(data):
    model = pyo.ConcreteModel()
    model.x, model.held, model.weight = pyo.Var(), pyo.Var(), pyo.Param(initialize=0.3, mutable=True)
    model.held.fix(0.7)
    constants = st.sampled_from([(model.held, Fraction(7, 10)), (model.weight, Fraction(3, 10))])
    expression, slope, constant = model.x, Fraction(1), Fraction(0)
    for operation, (leaf, number) in data.draw(st.lists(st.tuples(st.sampled_from("+-*/"), constants), max_size=8)):
        expression, slope, constant = {
            "+": (expression + leaf**2, slope, constant + number**2),
            "-": (leaf - expression, -slope, number - constant),
            "*": (leaf * expression, slope * number, constant * number),
            "/": (expression / leaf, slope / number, constant / number),
        }[operation]
    terms = read_terms(expression, fraction)
    assert (terms.constant, terms.linear) == (constant, {id(model.x): slope})


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"solver": "piqp"}])
def test_a_solved_model_holds_its_values_and_duals(options):
    program, model, x = trial()
    model.cap = pyo.Constraint(expr=2 * x <= 0.2)
    solution = solve(program, **options)
    assert (x.value, pyo.value(model.sender_utility), model.dual[model.cap]) == pytest.approx((0.1, 0.37, 0.35))
    assert solution.objective is None and "ignore any rows added" in str(solution)
    model.cap.deactivate()
    model.sender_utility.deactivate()
    model.mine = pyo.Objective(expr=5 * model.receiver_utility["judge", "default"], sense=pyo.maximize)
    solution = solve(program, **options)
    assert (solution.objective, solution.value, solution.as_dict()["objective"]) == pytest.approx((5, 0.3, 5))
    assert model.cap not in model.dual


def test_a_coupling_holds_its_values_and_reports_a_replaced_objective():
    program = formulate(load("anyone"), "coupling", marginals={"school1": 0.8, "school2": 0.8})
    both = program.model.joint["given", "weak", "accept", "accept"]
    program.model.sender_utility.expr = both
    solution = solve(program)
    assert (solution.objective, both.value) == pytest.approx((0.8, 0.8)) and solution.upper_bound >= 1


@pytest.mark.parametrize("exact", [False, True])
def test_infeasible_and_unbounded_are_told_apart(exact):
    program, model, x = trial()
    model.free = pyo.Var()
    model.sender_utility.expr = model.free + x
    with pytest.raises(UnboundedError):
        solve(program, exact=exact)
    model.too_much = pyo.Constraint(expr=x >= 2)
    with pytest.raises(InfeasibleError):
        solve(program, exact=exact)
    program, model, x = trial()
    model.tenth.setub(0)
    with pytest.raises(InfeasibleError, match="tenth is fixed at 0.1"):
        solve(program, exact=exact)


def test_pyomo_catches_a_row_that_was_misread(monkeypatch):
    program, model, x = trial()
    model.cap = pyo.Constraint(expr=x <= 0.1)
    monkeypatch.setattr(
        live,
        "read_row",
        lambda row, number: read_row(row, number)._replace(**({"upper": 1} if row is model.cap else {})),
    )
    with pytest.raises(SolveError, match="breaks the row cap by 0.329"):
        solve(program)


def test_a_huge_coefficient_does_not_hide_the_rest_of_a_row():
    program, model, x = trial()
    model.cap = pyo.Constraint(expr=1e13 * model.signal["judge", "guilty", "acquit"] + x <= 0.1)
    try:
        assert solve(program).value == pytest.approx(0.37)
    except SolveError as error:
        assert "breaks the row cap" in str(error)
    assert solve(program, exact=True).exact_value == Fraction(37, 100)


def test_a_polytope_keeps_the_users_names_and_fixed_bounds():
    model = pyo.ConcreteModel()
    model.x, model.most = pyo.Var(), pyo.Var()
    model.most.fix(0.25)
    model.image = pyo.Constraint(expr=(0, model.x, model.most))
    decisions = PolytopeDecisions(model, {"only": -model.x})
    assert (decisions.lowest, decisions.span) == pytest.approx((-0.25, 0.25))
    assert 0 <= NoRegret(decisions, horizon=4).propose()["x"] <= 0.25 + 1e-9
    model.image.deactivate()
    with pytest.raises(UnboundedError, match="the loss 'only'"):
        PolytopeDecisions(model, {"only": -model.x})
