"""Which program and which solution an audit shows."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError

from ..formulations.choice import Marginals, build, formulate, simplest
from ..formulations.program import Program
from ..formulations.request import Request
from ..formulations.table import PROGRAMS
from ..language.entries import Names
from ..language.game import Game, scaled
from ..language.observations import type_names
from ..offline.benchmarks import prepare
from ..offline.job import Job
from ..offline.optima import require_ranges
from ..offline.solution import Solution
from ..offline.solving import find_optimum, require_support, solve_problem
from ..policies.menus import Reports
from ..problems.concepts import REPORTING
from ..problems.problem import Problem

EXAMPLE_REPORTS = 4


class Chosen(NamedTuple):
    """A program, with what a reader should know about its choice."""

    program: Program
    remarks: list[str]


def as_solved(problem: Problem, method: str, all_optima: bool) -> Chosen:
    """The program that `solve` would use for the optimum, or for the ranges over all optima."""
    if all_optima:
        require_ranges(problem, False, None)
        remark = "This program drops and merges no optimum. The ranges are taken over its optimal points."
        return Chosen(build(Request(problem, exact=True, open_ended=True), method), [remark])
    problem = _with_benchmarks(problem)
    simpler = simplest(problem, method)
    remarks = ["Each receiver has one type, so its menu is a private signal, as stated here."]
    return Chosen(build(Request(simpler, exact=True), method), [] if simpler is problem else remarks)


def _with_benchmarks(problem: Problem) -> Problem:
    """With the optima that its assumption is measured against, if any: exact if possible, and otherwise floats."""
    require_support(problem, exact=False)
    if problem.game.rational:
        with suppress(InputError):
            return prepare(Job(problem, Solver()), True, find_optimum).job.problem
    return prepare(Job(problem, Solver()), False, find_optimum).job.problem


def by_name(
    problem: Problem, name: str | None, method: str, marginals: Marginals | None, reports: Iterable[Reports] | None
) -> Chosen:
    """A named program. Data that it needs and was not given are made up, with a remark."""
    game, concept, remarks = problem.game, problem.concept, []
    name = name and Names(PROGRAMS, "program").match(name)
    if name == "persuasion" and concept.public:
        name = "public"
    if (concept.public and name != "public") or (concept.has_menus and name in ("persuasion", "public")):
        raise InputError(f"the program {name!r} does not go with --{concept.name}")
    if problem.observed and name and PROGRAMS[name].concept.has_menus:
        raise InputError(f"the program {name!r} does not go with --observed")
    needs = PROGRAMS[name].needs if name else None
    if needs == "marginals" and marginals is None:
        marginals = _example_marginals(game)
        remarks.append("The marginals are those of the best menus, for the likeliest type profile.")
    if needs == "reports" and reports is None:
        drawn = scaled(game).draw_profiles(EXAMPLE_REPORTS, np.random.default_rng(0))
        reports = [type_names(game, row) for row in drawn]
        remarks.append(f"The reports so far are {EXAMPLE_REPORTS} draws from the prior, with seed 0.")
    program = formulate(
        game,
        name,
        method=method,
        marginals=marginals,
        reports=reports,
        margin=problem.margin,
        report_margin=problem.report_margin,
    )
    return Chosen(program, remarks)


def _example_marginals(game: Game) -> Marginals:
    menus = best_solution(Problem(game, REPORTING), plain=False).menus.as_dict()
    if game.profiles is None:
        likeliest = tuple(player.prior.index(max(player.prior)) for player in game.receivers)
    else:
        likeliest = max(game.profiles, key=game.profiles.__getitem__)
    return {player.name: menus[player.name][player.types[type_]] for player, type_ in zip(game.receivers, likeliest)}


def best_solution(
    problem: Problem, solver: str | None = None, *, plain: bool = True, all_optima: bool = False
) -> Solution:
    """Solve exactly if possible, and otherwise in floats."""
    try:
        return solve_problem(problem, Solver(solver), exact=True, plain=plain, all_optima=all_optima)
    except InputError:
        return solve_problem(problem, Solver(solver), plain=plain, all_optima=all_optima)
