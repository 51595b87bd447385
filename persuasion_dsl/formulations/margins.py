"""Explaining why no scheme meets a margin.

To see whether one type is at fault by itself, this solves

    maximise    Σ_θ Σ_a x_θ(a)
    subject to  Σ_a x_θ(a) ≤ 1                                    in each state θ
                Σ_θ μ_θ x_θ(a) (u(a, θ) − u(b, θ) − m) ≥ 0        for all actions a ≠ b

where x_θ(a) ≥ 0 is the probability of recommending a, μ is the prior, u the type's utility and m the margin. The type
is at fault if some state is then left without a recommendation.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import permutations

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, LimitError, SolveError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.game import Game, scaled
from ..language.type_prior import Agent
from ..problems.problem import Problem
from .families import Family
from .program import Program
from .reading import Reading
from .report_margins import unmet_report_margin
from .request import Request
from .terms import paired, total

# The search for the one type at fault stops once its programs have had this many coefficients.
MOST_COEFFICIENTS = 1_000_000

TOLD = Family("told", ("action", "state"), "The chance of a recommendation in a state.", "", "")
COVERED = Family("covered", ("state",), "In a state, at most one recommendation is made.", "", "")
LEADS = Family("leads", ("told", "deviation"), "A recommendation leads by the margin.", "", "")
COVERAGE = Family("coverage", (), "How often a recommendation is made.", "", "")


class MarginError(InfeasibleError):
    """No scheme meets the margin. The message names the types at fault."""


def _unclear_states(game: Game, agent: Agent) -> Array:
    """The states in which, if they were revealed, no action of this agent would lead by the margin."""
    numbers = scaled(game, True)
    assert numbers.margins is not None
    gains, margins = numbers.gains[agent.receiver][agent.type_], numbers.margins[agent.receiver][agent.type_]
    if len(gains) == 1:
        return np.zeros(0, int)
    second, best = np.sort(gains, axis=0)[-2:]
    return np.flatnonzero(best - second < margins)


def _uncovered(game: Game, agent: Agent, solver: Solver) -> Array:
    """Solve the LP above for one agent, and return by state the probability that nothing is recommended."""
    program, states = Program(Request(Problem(game)), "enumerate"), len(game.states)
    actions = program.numbers.action_counts[agent.receiver]
    told = program.variables(TOLD, np.ndindex(actions, states)).reshape(actions, states)
    for state in range(states):
        program.rows(COVERED)[state] = linear(total(told[:, state])) <= 1
    for action, rival in permutations(range(actions), 2):
        if (advantage := program.numbers.advantage(*agent, action, rival)).any():
            program.rows(LEADS)[action, rival] = linear(paired(advantage, told[action])) >= 0
    program.set_objective(COVERAGE, linear(total(told.flat)))
    live = LiveModel(program.model, solver)
    return 1 - Reading.of(live, live.solve()).values(told).sum(axis=0)


def _small_lead_text(game: Game, agent: Agent, state: int) -> str:
    player = game.receivers[agent.receiver]
    utilities = [by_state[state] for by_state in player.utility[agent.type_]]
    best, second = sorted(range(len(utilities)), key=utilities.__getitem__, reverse=True)[:2]
    return (
        f"in the state {game.states[state]!r}, {player.name} of type {player.types[agent.type_]!r} gains only "
        f"{float(utilities[best] - utilities[second]):.6g} by {player.actions[best]!r} over {player.actions[second]!r}"
    )


def _cause(problem: Problem, solver: Solver, known: bool) -> str | None:
    """Say in words why the margin cannot be met, or return None if that is not established.

    Full disclosure meets the margin unless some type is unclear in some state, so the fault lies among those.
    """
    game, numbers = problem.game, scaled(problem.game)
    if numbers.interaction is not None:
        return "whatever is revealed, every equilibrium leaves some receiver a smaller lead" if known else None
    agents = [Agent(first, type_) for first, *_ in numbers.copies for type_ in range(len(numbers.gains[first]))]
    unclear = {agent: _unclear_states(game, agent) for agent in agents}
    suspects = {agent: states for agent, states in unclear.items() if len(states)}
    budget = MOST_COEFFICIENTS
    with suppress(SolveError):  # Without time for this, the suspects are named.
        for agent, states in suspects.items():
            budget -= numbers.action_counts[agent.receiver] ** 2 * len(game.states)
            solver.seconds_left()
            if budget >= 0 and (uncovered := _uncovered(game, agent, solver)).max() > GAP:
                state = states[uncovered[states].argmax()]
                return f"{_small_lead_text(game, agent, state)}, and pooling it with other states cannot mend that"
    if not suspects or not known:
        return None
    named = "; ".join(_small_lead_text(game, agent, states[0]) for agent, states in list(suspects.items())[:3])
    return f"{named}. No {problem.concept.pooling} such states in a way that serves every type at once"


def margin_error(problem: Problem, solver: Solver, *, known: bool) -> MarginError | None:
    """The error that names the types at fault, or None. `known` says that a solver has found no scheme."""
    if problem.report_margin:
        with suppress(SolveError, LimitError):  # Time ran out, or obedience alone is too much.
            if cause := unmet_report_margin(problem, Solver(deadline=solver.deadline)):
                wanted = float(problem.report_margin)
                return MarginError(f"no menus meet the report margin {wanted:g}: {cause}; lower the report margin")
    if not problem.margin or (cause := _cause(problem, Solver(deadline=solver.deadline), known)) is None:
        return None
    return MarginError(f"no scheme meets the margin {float(problem.margin):g}: {cause}; lower the margin")


@contextmanager
def explained(problem: Problem, solver: Solver | None = None) -> Iterator[None]:
    """Turn an InfeasibleError that the margin causes into a MarginError, which explains it in the game's terms."""
    try:
        yield
    except MarginError:
        raise
    except InfeasibleError:
        if (error := margin_error(problem, solver or Solver(), known=True)) is None:
            raise
        raise error from None
