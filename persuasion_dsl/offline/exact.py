"""Solving in exact arithmetic, and stating the dual solution in the game's own terms.

docs/results.md defines the certificate. `persuade verify` checks it without any of this code.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.cutting_planes import cutting_planes
from persuasion_solvers.errors import InputError, LimitError, SolveError, TimeLimitError
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.rational import ExactOptimum, solve_exactly

from ..formulations.choice import build, plan
from ..formulations.coupling.closures import closure
from ..formulations.menus.program import MenuProgram
from ..formulations.menus.valuations.base import ByEnumeration
from ..formulations.program import Program, values_of
from ..formulations.signals.audiences import Pruning, audiences, listeners_by_audience, signal_count
from ..formulations.signals.program import PersuasionProgram
from ..language.game import Game, scaled
from ..language.scaling import count_text
from ..language.senders.utility import AdditiveUtility
from ..policies.scheme import Policy
from .readback import menus_at, scheme_at

MOST_EXACT_VARIABLES = 30_000


@dataclass(frozen=True)
class Proved:
    policy: Policy
    program: Program
    matrices: Matrices
    optimum: ExactOptimum


def _check_size(variables: int) -> None:
    if variables > MOST_EXACT_VARIABLES:
        raise LimitError(
            f"an exact solve of this game needs {count_text(variables)} variables, past the limit of "
            f"{MOST_EXACT_VARIABLES:,}; leave out --exact for an answer checked in floating point"
        )


def exact_program(game: Game, mode: str, method: str, solver: Solver) -> Program:
    name, method = plan(game, mode, method, provable=True)
    numbers, states = scaled(game), len(game.states)
    additive = isinstance(numbers.sender, AdditiveUtility) and method != "enumerate"
    if name == "menus":
        joint = 0 if additive else numbers.profile_count * math.prod(numbers.action_counts)
        _check_size(states * (joint + sum(gains.shape[0] * gains.shape[1] for gains in numbers.gains)))
    else:
        if method == "enumerate":
            counts = [signal_count(game, listeners) for listeners in listeners_by_audience(game, name == "public")]
        else:
            counts = [len(audience.signals) for audience in audiences(game, name == "public", Pruning(), solver)]
        _check_size(states * (sum(counts) if additive else math.prod(counts)))
    return build(game, name, method, pruning=Pruning(refute=True), exact=True, solver=solver)


def prove(program: Program, solver: Solver) -> Proved:
    lazy = isinstance(program, PersuasionProgram) and program.on_demand
    if not isinstance(program, PersuasionProgram | MenuProgram) or (program.on_demand and not lazy):
        raise InputError(f"the method {program.method!r} cannot be solved exactly; formulate with method='enumerate'")
    _check_size(program.model.nvariables())
    if lazy:
        try:  # Floating point finds nearly all the rows, and far sooner.
            for _ in cutting_planes(LiveModel(program.model, Solver(deadline=solver.deadline)), program.separate):
                pass
        except SolveError as error:
            if isinstance(error, TimeLimitError):
                raise
    while True:
        matrices = Matrices(program.model)
        optimum = solve_exactly(matrices, solver)
        point = np.array(optimum.point, object)
        if isinstance(program, MenuProgram):
            return Proved(menus_at(program, matrices, point, closure(program.game, solver)), program, matrices, optimum)
        if not program.add_violated([values_of(variables, matrices, point) for variables in program.signal]):
            return Proved(scheme_at(program, matrices, point), program, matrices, optimum)


def certificate(proved: Proved) -> dict[str, Any]:
    """Weights are in the user's units: the sender's utility per unit of the type's."""
    program, game = proved.program, proved.program.game
    numbers, duals = scaled(game, True), dict(zip(map(id, proved.matrices.constraints), proved.optimum.duals))
    players = {player.name: (player, units) for player, units in zip(game.receivers, numbers.units)}

    def weights(family: str) -> list[dict[str, Any]]:
        found = []
        for key, row in program.model.component(family).items() if family in program.families else ():
            if dual := duals[id(row)]:
                entry = dict(zip(program.families[family].axes, key))
                player, units = players[entry["receiver"]]
                if "signal" in entry:
                    entry["signal"] = list(program.legends[0].parts[entry["signal"]])
                found.append(entry | {"weight": str(-dual / units[player.types.index(entry["type"])])})
        return found

    if isinstance(program, PersuasionProgram):
        return {"obedience": weights("obedience"), "impossible": _impossible(program)}
    assert isinstance(program, MenuProgram)
    prices = []
    if isinstance(program.valuation, ByEnumeration) and "marginal" in program.families:
        for (profile, state, receiver, action), row in program.model.marginal.items():
            if dual := duals[id(row)]:
                types = list(program.valuation.label.parts[profile])
                prices.append(
                    {"types": types, "state": state, "receiver": receiver, "action": action, "price": str(dual)}
                )
    return {"obedience": weights("obedience"), "misreports": weights("best_reply"), "prices": prices}


def _impossible(program: PersuasionProgram) -> list[dict[str, Any]]:
    """Why each pruned prefix of recommendations is obeyed at no posterior."""
    game, found = program.game, []
    for audience in program.audiences:
        players = [game.receivers[receiver] for receiver, _ in audience.listeners]
        for prefix, weights in audience.cells.refutations.items() if audience.cells else ():
            reasons = []
            for (listener, rival), weight in weights.items():
                (receiver, kind), player = audience.listeners[listener], players[listener]
                amount = Fraction(f"{weight:.13g}") / program.numbers.units[receiver][kind]
                reasons.append(
                    {
                        "receiver": player.name,
                        "type": player.types[kind],
                        "deviation": player.actions[rival],
                        "weight": str(amount),
                    }
                )
            start = [player.actions[action] for player, action in zip(players, prefix)]
            found.append(
                ({} if program.public else {"receiver": players[0].name}) | {"start": start, "because": reasons}
            )
    return found
