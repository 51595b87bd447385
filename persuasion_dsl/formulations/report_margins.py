"""Explaining why no menus meet a report margin.

Receivers' menus do not constrain each other, so for each receiver this solves

    maximise    t
    subject to  its menus are obedient, and each true report beats each false one by t (see `menus.polytope`)

If t falls short of the report margin, the truthfulness row with the largest multiplier names the two types.
"""

from __future__ import annotations

from itertools import permutations

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.tolerances import SLACK

from ..language.game import scaled
from ..problems.problem import Problem
from .families import Family
from .menus.misreports import neighbours
from .menus.polytope import add_misreport, add_obedient_menu
from .program import Program
from .reading import Reading
from .request import Request

# Past this many coefficients, only the reports of neighbouring types are tried.
MOST_IN_ALL_REPORTS = 200_000

LEAD = Family("lead", ("receiver",), "By how much every true report wins.", "", "")
LEAST_LEAD = Family("least_lead", (), "By how much every true report wins.", "", "")


def _false_reports(problem: Problem, receiver: int) -> list[tuple[int, int]]:
    gains = scaled(problem.game).weighted_gains[receiver]
    if gains.size * len(gains) * gains.shape[1] <= MOST_IN_ALL_REPORTS:
        return list(permutations(range(len(gains)), 2))
    return [pair for edge in neighbours(gains) for pair in (edge, edge[::-1])]


def _closest_types(problem: Problem, receiver: int, solver: Solver) -> str | None:
    """Solve the LP above for one receiver, and say what holds it below the report margin, if anything does."""
    program, player = Program(Request(problem), "enumerate"), problem.game.receivers[receiver]
    assert program.numbers.report_margins is not None
    margins, pairs = program.numbers.report_margins[receiver], _false_reports(problem, receiver)
    if not pairs or not (widest := margins.max()):
        return None
    with building():
        menu, (lead,) = add_obedient_menu(program, receiver), program.variables(LEAD, [(player.name,)], free=True)
        for type_, report in pairs:
            add_misreport(program, receiver, menu, type_, report, [(margins[type_] / widest, lead)])
        program.set_objective(LEAST_LEAD, linear([(1.0, lead)]))
    live = LiveModel(program.model, solver, duals=True)
    reading = Reading.of(live, live.solve())
    (most,) = reading.values(np.array([lead], object))
    if most >= widest or (most < -SLACK and problem.margin):  # Below 0, the other margin is at fault.
        return None
    weights = reading.prices(program.model.truthful.values())
    liar, other = (player.types[type_] for type_ in pairs[np.abs(weights).argmax()])
    possible = float(problem.report_margin) * most / widest if most > SLACK else 0
    return (
        f"{player.name} of type {liar!r} would do nearly as well by reporting {other!r}, and no menus give every type "
        f"a lead of more than {possible:.6g}"
    )


def unmet_report_margin(problem: Problem, solver: Solver) -> str | None:
    """Say which two types keep the report margin from being met, or return None if none are found."""
    causes = (_closest_types(problem, first, solver) for first, *_ in scaled(problem.game).copies)
    return next(filter(None, causes), None)
