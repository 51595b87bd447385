"""Choosing the method that suits a request, and `formulate`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import overload

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.expressions import building

from ..language.arrays import Number
from ..language.entries import Names
from ..language.formulas.arithmetic import exact
from ..language.game import Game, Margin, scaled
from ..language.observations import read_marginals, read_profile
from ..language.senders import AdditiveUtility
from ..policies.menus import Reports
from ..problems.concepts import PRIVATE
from ..problems.features import ASSUMPTIONS, CONSTRAINTS, GAME_DATA, TYPE_REPORTING, Feature
from ..problems.problem import Problem
from ..problems.support import Support, refusal
from .margins import explained
from .menus.ftrl import default_step
from .method import Method
from .program import Program, StepProgram
from .request import Request
from .signals.program import LAZY_FROM_ACTIONS
from .table import METHODS, PROGRAMS, TABLE

# For each receiver: its probability of acting, alone or by state, or a mapping state -> action -> probability.
Marginals = Mapping[str, object]

NOTHING_TO_REPORT = Support({TYPE_REPORTING} | GAME_DATA | CONSTRAINTS)


def _offered(program: str | None, features: frozenset[Feature]) -> list[Method]:
    """The methods of a named program, or by default of all the programs that solve a game.

    One that is made for another assumption is offered only under that assumption.
    """
    wanted = {program} if program else {name for name, named in PROGRAMS.items() if not named.needs}
    methods = (method for method in TABLE if not wanted.isdisjoint(method.programs))
    return [method for method in methods if method.supports.features & ASSUMPTIONS <= features]


@cache
def _supporting(program: str | None, features: frozenset[Feature]) -> tuple[Method, ...]:
    return tuple(method for method in _offered(program, features) if method.supports.covers(features))


def supporting_methods(request: Request) -> tuple[Method, ...]:
    """The methods that honour every feature of the request. If there is none, it is refused."""
    if supporting := _supporting(request.program, request.features):
        return supporting
    subject = f"the program {request.program!r}" if request.program else "the methods for this game"
    raise refusal(
        subject, (method.supports for method in _offered(request.program, request.features)), request.features
    )


def simplest(problem: Problem, method: str) -> Problem:
    """An equivalent problem that is quicker to solve, or else the same one.

    Receivers with one type each have nothing to report, so their menus are private signals. With many actions and an
    additive sender, the methods for signals are then far quicker than those for menus.
    """
    if method != "auto" or not NOTHING_TO_REPORT.covers(problem.features):
        return problem
    numbers = scaled(problem.game)
    plain = len(numbers.agents) == len(problem.game.receivers)
    quicker = isinstance(numbers.sender, AdditiveUtility) and max(numbers.action_counts) >= LAZY_FROM_ACTIONS
    return replace(problem, concept=PRIVATE) if plain and quicker else problem


def _is_default(method: Method, request: Request) -> bool:
    questions = (method.suits, method.fits) if method.ask_suits_first else (method.fits, method.suits)
    return all(question(request) for question in questions)


def fitting_methods(request: Request) -> list[Method]:
    """The methods that support and fit the request, best first. A last resort that does not suit comes last."""
    fitting = (method for method in supporting_methods(request) if method.fits(request))
    return sorted(fitting, key=lambda method: 0 if method.suits(request) else 1 + method.last_resort)


def pick_method(name: str, fitting: Sequence[str], job: str) -> str:
    """Match `name` against the fitting methods, of which "auto" takes the first. `job` is for the error message."""
    name = Names(METHODS, "method").match(name)
    if name != "auto" and name not in fitting:
        raise InputError(f"the method {name!r} does not fit {job}; choose from {', '.join(dict.fromkeys(fitting))}")
    return fitting[0] if name == "auto" else name


def choose(request: Request, name: str = "auto") -> Method:
    """The method of that name, or by default the first that suits the request."""
    if name == "auto":  # Asking whether a method suits can take work, so stop at the first that does.
        for method in supporting_methods(request):
            if _is_default(method, request):
                return method
    job = f"this game with {request.concept.words}" + (" in exact arithmetic" if request.proving else "")
    if request.program not in (None, "menus"):
        job = f"the program {request.program!r} for this game"
    fitting, name = fitting_methods(request), Names(METHODS, "method").match(name)
    names = [method.name for method in fitting]
    supports = [method.supports for method in _offered(request.program, request.features) if method.name == name]
    if supports and not any(support.covers(request.features) for support in supports):
        raise refusal(f"the method {name!r} does not fit {job}, since it", supports, request.features, names)
    return fitting[names.index(pick_method(name, names, job))]


@building()
def build(request: Request, name: str = "auto") -> Program:
    """Choose a method and build its program. Under "auto", a last resort takes over if that is too large."""
    method = choose(request, name)
    with explained(request.problem, request.solver):
        last_resorts = (other for other in supporting_methods(request) if other.last_resort and other.fits(request))
        fallback = next(last_resorts, method)
        if name == "auto" and fallback is not method:
            with suppress(LimitError):
                return method.build(replace(request, has_fallback=True), method.name)
            method = fallback
        return method.build(request, method.name)


@overload
def formulate(game: Game, program: str | None = None, *, method: str = "auto", marginals: Marginals) -> StepProgram: ...
@overload
def formulate(
    game: Game,
    program: str | None = None,
    *,
    method: str = "auto",
    reports: Iterable[Reports],
    step: Number | None = None,
    margin: Margin = 0,
    report_margin: Margin = 0,
) -> StepProgram: ...
@overload
def formulate(
    game: Game,
    program: str | None = None,
    *,
    method: str = "auto",
    marginals: Marginals | None = None,
    reports: Iterable[Reports] | None = None,
    step: Number | None = None,
    observed: bool = False,
    margin: Margin = 0,
    report_margin: Margin = 0,
) -> Program: ...
def formulate(
    game: Game,
    program: str | None = None,
    *,
    method: str = "auto",
    marginals: Marginals | None = None,
    reports: Iterable[Reports] | None = None,
    step: Number | None = None,
    observed: bool = False,
    margin: Margin = 0,
    report_margin: Margin = 0,
) -> Program:
    """Compile a game to a Pyomo model with exact coefficients, to read, extend or pass to `solve`.

    Args:
        game: The game to compile.
        program: "persuasion" (private signals), "public", "menus" (type reporting), "coupling", "coupling-dual",
            "ftrl" or "ftrl-dual". By default, the one that suits private signals best.
        method: How to state it, such as "enumerate" for the textbook LP; see docs/backends.md.
        marginals: For the coupling programs: for each receiver, its chance of acting by state, or a mapping
            state -> action -> chance.
        reports: For the FTRL programs: the type profiles seen so far.
        step: For the FTRL programs: the step size, by default the paper's for that many reports.
        observed: The sender sees the types, as in `solve`. Only "persuasion" and "public" take it.
        margin: By how much each recommendation must beat each other action, as in `solve`.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.

    Example:
        >>> from persuasion_dsl import formulate, load
        >>> formulate(load("prosecutor"), method="enumerate")
        <Program 'persuasion' by 'enumerate': 4 variables, 4 rows>
    """
    name = None if program is None else Names(PROGRAMS, "program").match(program)
    named = PROGRAMS[name or "persuasion"]
    for argument, given in (("marginals", marginals), ("reports", reports)):
        if (named.needs == argument) != (given is not None):
            complaint = "needs" if given is None else "takes no"
            raise InputError(f"the program {name or 'persuasion'!r} {complaint} `{argument}`")
    reporting, public = named.concept.has_menus, named.concept.public
    if observed and reporting:
        raise InputError(f"the program {name!r} is for type reporting, and a sender who sees the types needs none")
    problem = Problem.stated(
        game, reporting=reporting, public=public, observed=observed, margin=margin, report_margin=report_margin
    )
    request = Request(problem, name, exact=True, open_ended=True)
    if marginals is not None:
        request = replace(request, marginals=read_marginals(game, marginals))
    if reports is not None:
        counts = Counter(read_profile(game, report) for report in reports)
        request = replace(request, reports=counts, step=_exact_step(game, step, counts.total()))
    built = build(request, method)
    built.prepare_for_user()
    return built


def _exact_step(game: Game, step: Number | None, rounds: int) -> Fraction:
    if step is None:  # The default is irrational. Its inverse is what the rows show, so keep that short.
        return 1 / Fraction(f"{1 / default_step(game, max(1, rounds)):.6g}")
    if (given := exact(step)) <= 0:
        raise InputError(f"the step must be positive, not {given}")
    return given
