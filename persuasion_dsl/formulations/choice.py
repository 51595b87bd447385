"""Choosing the program and the method that suit a game."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError
from persuasion_solvers.expressions import building

from ..language.entries import Names
from ..language.formulas.arithmetic import exact as exact_number
from ..language.game import Game, scaled, user_oracle
from ..language.observations import read_marginals, read_profile
from ..language.senders.utility import AdditiveUtility, AnonymousUtility, PolynomialUtility
from .coupling.program import CouplingProgram
from .duals.program import CouplingDual, MenuDual
from .menus.program import MenuProgram
from .menus.valuations.segments import concave_runs
from .program import Program
from .signals.audiences import Pruning
from .signals.program import LAZY_FROM_ACTIONS, PersuasionProgram

MODES = {"private": "private signals", "public": "public signals", "reporting": "type reporting"}
PROGRAMS = ("persuasion", "public", "menus", "coupling", "coupling-dual", "ftrl", "ftrl-dual")
SIGNAL_METHODS = ("prune", "lazy", "split", "enumerate")
DUAL_METHODS = ("separation", "ellipsoid")
METHODS = ("auto", *SIGNAL_METHODS, "products", "segments", "counts", "cuts", *DUAL_METHODS)
# Up to this many action profiles the polytope is quick, and is the easier program to read.
SMALL_JOINT = 64
# Each concave run of an anonymous utility costs a column per receiver; with more, generating rows is quicker.
MOST_RUNS = 4


def pick_method(method: str, fitting: Sequence[str], job: str) -> str:
    """The first fitting method is the default."""
    method = Names(METHODS, "method").match(method)
    if method != "auto" and method not in fitting:
        raise InputError(f"the method {method!r} does not fit {job}; choose from {', '.join(dict.fromkeys(fitting))}")
    return fitting[0] if method == "auto" else method


def menu_methods(game: Game) -> list[str]:
    numbers = scaled(game)
    sender, methods = numbers.sender, []
    if isinstance(sender, AdditiveUtility):
        methods = ["split"]
    elif isinstance(sender, PolynomialUtility) and sender.supermodular:
        methods = ["products", "cuts"]
    elif isinstance(sender, AnonymousUtility):
        assert isinstance(game.sender, AnonymousUtility)
        few_runs = max(len(concave_runs(column)) for column in game.sender.by_count.T) <= MOST_RUNS
        by_cuts = sender.supermodular and numbers.profile_count > 1
        methods = [*["cuts"] * by_cuts, *["segments"] * few_runs, "counts", "segments", "cuts"]
    elif sender.supermodular:
        methods = ["cuts"]
    return [*methods, "enumerate", "cuts"]


def _signal_methods(game: Game, public: bool) -> list[str]:
    numbers = scaled(game)
    methods = ["lazy", "prune"] if max(numbers.action_counts) >= LAZY_FROM_ACTIONS else ["prune", "lazy"]
    if isinstance(numbers.sender, AdditiveUtility) and not public:
        methods.insert(0 if len(game.receivers) > 1 else 2, "split")
    return [*methods, "enumerate"]


def plan(game: Game, mode: str, method: str, *, provable: bool = False) -> tuple[str, str]:
    """The program and method that solve a game. `provable` keeps to those whose duals make a certificate."""
    by_menus = [*menu_methods(game), *DUAL_METHODS]
    if user_oracle(game) is not None:
        by_menus.insert(0, "separation")
    if provable:
        by_menus = [name for name in by_menus if name in ("split", "enumerate")]
    job = f"this game with {MODES[mode]}" + " in exact arithmetic" * provable
    if mode == "reporting":
        return "menus", pick_method(method, by_menus, job)
    fitting = _signal_methods(game, mode == "public")
    # With one type each there is nothing to report, and private signals are menus.
    if mode == "private" and all(len(player.types) == 1 for player in game.receivers):
        compact = [name for name in by_menus if name not in SIGNAL_METHODS]
        large = math.prod(scaled(game).action_counts) > SMALL_JOINT or user_oracle(game) is not None
        fitting = [*compact, *fitting] if large and by_menus[0] in compact else [*fitting, *compact]
    method = pick_method(method, fitting, job)
    return ("public" if mode == "public" else "persuasion") if method in SIGNAL_METHODS else "menus", method


@building()
def build(game: Game, name: str, method: str, *, pruning: Pruning, exact: bool, solver: Solver) -> Program:
    if name != "menus":
        return PersuasionProgram(game, method, public=name == "public", pruning=pruning, exact=exact, solver=solver)
    if method in DUAL_METHODS:
        types, weights = scaled(game, exact).profiles
        return MenuDual(game, method, dict(zip(map(tuple, types.tolist()), weights.tolist())), None, exact=exact)
    return MenuProgram(game, method, exact=exact, solver=solver)


def formulate(
    game: Game,
    program: str | None = None,
    *,
    method: str = "auto",
    marginals: Mapping[str, Any] | None = None,
    reports: Iterable[Any] | None = None,
    step: Any = None,
) -> Program:
    """Compile a game to a Pyomo model with exact coefficients; by default, the one for private signals.

    The coupling programs need `marginals`: for each receiver, its chance of acting by state, or a mapping
    state -> action -> chance. The FTRL programs need `reports`, the type profiles seen so far, and take a `step`.
    """
    name = program = None if program is None else Names(PROGRAMS, "program").match(program)
    needs = {"marginals": (name or "").startswith("coupling"), "reports": (name or "").startswith("ftrl")}
    for argument, given in (("marginals", marginals), ("reports", reports)):
        if needs[argument] != (given is not None):
            raise InputError(
                f"the program {name or 'persuasion'!r} {'needs' if given is None else 'takes no'} `{argument}`"
            )
    dual_methods, job = [*DUAL_METHODS, "enumerate"], f"the program {name!r} for this game"
    if marginals is not None:
        chances = read_marginals(game, marginals)
        if name == "coupling-dual":
            return CouplingDual(game, pick_method(method, dual_methods, job), chances, exact=True)
        by_counts = ["counts"] if isinstance(scaled(game).sender, AnonymousUtility) else []
        fitting = ["enumerate", *by_counts] if len(game.receivers) <= 10 else [*by_counts, "enumerate"]
        return CouplingProgram(game, pick_method(method, fitting, job), chances, exact=True)
    if reports is not None:
        counts = Counter(read_profile(game, report) for report in reports)
        # The default is irrational. Its inverse is what the rows show, so keep that short.
        step = (
            1 / Fraction(f"{1 / default_step(game, max(1, counts.total())):.6g}")
            if step is None
            else exact_number(step)
        )
        if step <= 0:
            raise InputError(f"the step must be positive, not {step}")
        if name == "ftrl-dual":
            return MenuDual(game, pick_method(method, dual_methods, job), counts, step, exact=True)
        method = pick_method(method, menu_methods(game), job)
        built: Program = MenuProgram(game, method, exact=True, solver=Solver(), online=True)
        assert isinstance(built, MenuProgram)
        built.regularise(counts, step)
    else:
        if name in ("persuasion", "public"):
            method = pick_method(method, _signal_methods(game, name == "public"), job)
        else:
            name, method = plan(game, "private" if name is None else "reporting", method)
        built = build(game, name, method, pruning=Pruning(), exact=True, solver=Solver())
        built.mode = {"menus": "reporting", "public": "public"}.get(program or "", "private")
    if isinstance(built, PersuasionProgram | MenuProgram):
        built.add_conveniences(built.plays)
    return built


def default_step(game: Game, rounds: int) -> float:
    """FTRL's step √(m/T), for the largest number m of types."""
    return math.sqrt(max(len(player.types) for player in game.receivers) / rounds)
