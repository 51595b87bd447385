"""From a program's optimal point back to a scheme or menus."""

from __future__ import annotations

from typing import Any

import numpy as np

from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.problem import Array

from ..formulations.coupling.closures import Closure
from ..formulations.duals.program import MenuDual
from ..formulations.menus.program import MenuProgram, distributions
from ..formulations.menus.valuations.base import ByEnumeration
from ..formulations.program import Program, values_of
from ..formulations.signals.program import PersuasionProgram
from ..policies.scheme import Menus, Scheme, scheme_from_marginals, tidy_scheme

# Interior-point solvers leave about this much on every variable that should be 0.
NOISE = 1e-9


def cleaned(chances: Array) -> Array:
    """[signal, state] without noise, and with columns that sum to 1."""
    if chances.dtype == object:
        return chances
    return distributions((chances * (chances.max(axis=1, keepdims=True) > 30 * NOISE)).T, NOISE).T


def recommendations_of(program: PersuasionProgram) -> list[Array]:
    if program.public:
        return np.split(program.audiences[0].signals, program.numbers.first_type[1:-1], axis=1)
    return [audience.signals for audience in program.audiences]


def scheme_at(program: PersuasionProgram, matrices: Matrices, point: Any) -> Scheme:
    game, recommendations = program.game, recommendations_of(program)
    if program.draws is not None and program.joint is not None:
        return tidy_scheme(game, recommendations, program.draws, cleaned(values_of(program.joint, matrices, point)))
    marginals = [cleaned(values_of(variables, matrices, point)) for variables in program.signal]
    return scheme_from_marginals(game, recommendations, marginals, program.public)


def menus_at(program: MenuProgram, matrices: Matrices, point: Any, closure: Closure) -> Menus:
    draws = {}
    if isinstance(program.valuation, ByEnumeration):  # A user's rows may bear on the joint draw, so keep the program's.
        for key, variables in program.valuation.joint.items():
            chances = distributions(values_of(variables, matrices, point), NOISE)
            draws[key] = chances[chances > 0], program.valuation.actions[chances > 0]
    return Menus(program.game, distributions(program.chances(matrices, point), NOISE), closure, draws)


def optimal_menus(program: Program, live: LiveModel, optimum: Optimum, closure: Closure) -> Menus:
    """From a menu program's point, or from the multipliers of its dual."""
    if isinstance(program, MenuDual):
        return Menus(program.game, distributions(program.chances(live, optimum), NOISE), closure)
    assert isinstance(program, MenuProgram)
    return menus_at(program, live, optimum.point, closure)


def without_impossible_states(scheme: Scheme) -> Scheme:
    """A solver may send anything in a state of prior 0. Send what the likeliest state sends, so no signal is idle."""
    prior = scheme.numbers.prior
    if all(prior):
        return scheme
    chances = scheme.chances[:, np.where(prior > 0, np.arange(len(prior)), prior.argmax())]
    return tidy_scheme(scheme.game, scheme.recommendations, scheme.draws, chances, scheme.public)
