"""Choosing the method that suits a request, and `formulate`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import overload

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.expressions import building

from ..language.arrays import Number
from ..language.entries import Names
from ..language.formulas.arithmetic import exact
from ..language.game import Game, Margin, bounded_outcomes, interaction_of, margin_of, scaled, with_margin
from ..language.interaction import NOT_ALONE
from ..language.observations import read_marginals, read_profile
from ..policies.menus import Reports
from .margins import explained
from .menus.ftrl import default_step
from .program import Program, StepProgram
from .request import MODES, Method, Request
from .table import METHODS, PROGRAMS, TABLE

# For each receiver: its chance of acting, alone or by state, or a mapping state -> action -> chance.
Marginals = Mapping[str, object]


def _offered(request: Request) -> Iterator[Method]:
    wanted = {request.program} if request.program else {name for name, named in PROGRAMS.items() if not named.needs}
    interacting = interaction_of(request.game) is not None
    return (method for method in TABLE if wanted & set(method.programs) and method.interacting == interacting)


def _fitting(request: Request) -> Iterator[Method]:
    return (method for method in _offered(request) if method.fits(request))


def _is_default(method: Method, request: Request) -> bool:
    questions = (method.suits, method.fits) if method.ask_suits_first else (method.fits, method.suits)
    return all(question(request) for question in questions)


def fitting_methods(request: Request) -> list[Method]:
    """Best first. A last resort that does not suit comes last."""
    return sorted(_fitting(request), key=lambda method: 0 if method.suits(request) else 1 + method.last_resort)


def pick_method(name: str, fitting: Sequence[str], job: str) -> str:
    """The first fitting method is the default."""
    name = Names(METHODS, "method").match(name)
    if name != "auto" and name not in fitting:
        raise InputError(f"the method {name!r} does not fit {job}; choose from {', '.join(dict.fromkeys(fitting))}")
    return fitting[0] if name == "auto" else name


def _check_step(request: Request, needs: str) -> None:
    """A step of a learner or of a coupling cannot honour everything that a game may declare."""
    game, reason = request.game, None
    if bounded_outcomes(game):
        reason = "has no scheme for all types, whose outcomes could be bounded"
    elif needs == "reports" and scaled(game).informed:
        reason = "counts reports apart from the state, and this game's types are signals of the state"
    elif game.sender.typed and request.program != "ftrl":
        reason = "needs a sender whose utility does not depend on the types"
    if reason is not None:
        raise InputError(f"the program {request.program!r} {reason}")


def check_mode(game: Game, mode: str) -> None:
    if mode == "reporting" and interaction_of(game) is not None:
        raise InputError(
            f"{NOT_ALONE}, so what a false report gains would depend on the others' menus too; type reporting and its "
            "programs are not offered for such a game, so use private or public signals"
        )


def choose(request: Request, name: str = "auto") -> Method:
    job = f"this game with {MODES[request.mode]}" + (" in exact arithmetic" if request.proving else "")
    if request.program not in (None, "menus"):
        job = f"the program {request.program!r} for this game"
    check_mode(request.game, request.mode)
    if request.program and (needs := PROGRAMS[request.program].needs):
        _check_step(request, needs)
    # Asking whether a method suits can take work, so stop at the first that does.
    if name == "auto" and (first := next((own for own in _offered(request) if _is_default(own, request)), None)):
        return first
    fitting = fitting_methods(request)
    name = pick_method(name, [method.name for method in fitting], job)
    return next(method for method in fitting if method.name == name)


@building()
def build(request: Request, name: str = "auto") -> Program:
    method = choose(request, name)
    with explained(request.game, request.mode, request.solver):
        fallback = next((own for own in _offered(request) if own.last_resort and own.fits(request)), method)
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
    margin: Margin = 0,
) -> Program: ...
def formulate(
    game: Game,
    program: str | None = None,
    *,
    method: str = "auto",
    marginals: Marginals | None = None,
    reports: Iterable[Reports] | None = None,
    step: Number | None = None,
    margin: Margin = 0,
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
        margin: By how much each recommendation must beat each other action, as in `solve`.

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
    game = with_margin(game, margin)
    if named.needs == "marginals" and margin_of(game):
        raise InputError(f"the program {name!r} has no obedience rows, so it takes no margin")
    request = Request(game, named.mode, name, exact=True, open_ended=True)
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
