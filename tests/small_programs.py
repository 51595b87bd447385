"""Small programs for the tests of back ends."""

import numpy as np
import pyomo.environ as pyo

from persuasion_dsl import (
    formulate,
    load,
)
from persuasion_solvers.problem import MatrixForm, Rows


def textbook(scale=1.0):
    """The optimum is 41 at (2, 6, -4), with duals 3/2 on `second` and 1 on `third`."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var()
    model.first = pyo.Constraint(expr=pyo.inequality(1, model.x, 4))
    model.second = pyo.Constraint(expr=scale * 2 * model.y <= scale * 12)
    model.third = pyo.Constraint(expr=-3 * model.x - 2 * model.y >= -18)
    model.link = pyo.Constraint(expr=model.z == model.x - model.y)
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y + 5, sense=pyo.maximize)
    return model


def in_tenths():
    """The innocent are convicted with a chance of 0.4 in place of 3/7, which is worth 0.3 + 0.7 × 0.4."""
    program = formulate(load("prosecutor"))
    model = program.model
    model.tenths = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.grid = pyo.Constraint(expr=10 * model.plays["judge", "default", "innocent", "convict"] == model.tenths)
    return program


def at_least_two():
    return MatrixForm(np.ones(1), np.zeros(1), np.zeros(1), np.full(1, 5.0), Rows.dense(np.ones((1, 1)), [2], [np.inf]))
