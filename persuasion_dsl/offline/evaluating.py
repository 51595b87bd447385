"""`evaluate`: what a given experiment is worth, and how far that is from the best."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError, PersuasionError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ..language.arrays import Number, frozen
from ..language.entries import brief
from ..language.files.experiment_tables import Experiment, ExperimentLike, read_experiment
from ..language.game import (
    Game,
    Margin,
    bounded_outcomes,
    has_receivers,
    interaction_of,
    posterior_formulas,
    with_margin,
)
from ..language.interaction import NOT_ALONE
from ..language.outcomes import Outcome
from ..language.posteriors import Posteriors
from ..problems.features import CONSTRAINTS, GAME_DATA, INTERACTION, POSTERIORS, PUBLIC_SIGNALS
from ..problems.problem import Problem
from ..problems.support import Support
from .evaluation import ActionsByType, Evaluation, Message
from .exact import EXACT_ANSWERS
from .message_equilibria import EQUILIBRIA_NOTE, equilibrium_play
from .responses import ROUNDING, Aftermath, Allowed, best_response_play
from .solution import Solution
from .solving import solve

EVALUATION = Support({PUBLIC_SIGNALS, INTERACTION} | GAME_DATA | CONSTRAINTS | POSTERIORS)


def evaluate(
    game: Game,
    experiment: ExperimentLike,
    *,
    exact: bool = False,
    margin: Margin = 0,
    solver: str | None = None,
    time_limit: float | None = 5,
) -> Evaluation:
    """Value an experiment whose message everybody hears, and compare it with the best scheme.

    Args:
        game: The game to play it in.
        experiment: The probability of each message in each state: the path of a CSV file or a DataFrame, with a row per
            state and a column per message; a mapping state -> message -> probability; or an array [state, message].
        exact: Answer in fractions. Ties between best responses are decided exactly in any case.
        margin: In `worst_value`, a receiver may also play any action that trails its best by less than this.
        solver: The back end that finds the best schemes, and the equilibria of receivers who affect each other.
        time_limit: The seconds that the searches for the best schemes may take between them.

    Returns:
        An evaluation, with `value`, `worst_value`, `outcomes`, `messages` and `shortfall`; see docs/payoffs.md.

    Example:
        >>> from persuasion_dsl import evaluate, load
        >>> test = {"guilty": {"match": 1}, "innocent": {"clean": 0.75, "match": 0.25}}
        >>> found = evaluate(load("prosecutor"), test, exact=True)
        >>> found.exact_value, found.shortfall
        (Fraction(19, 40), Fraction(1, 8))
    """
    if not isinstance(game, Game):
        raise InputError(f"evaluate takes a Game, not {type(game).__name__}; open a file with `load`")
    Solver.within(time_limit, solver, None)  # A wrong setting is an error, and not an optimum out of reach.
    game.sender.check_unchanged()
    problem = Problem.stated(game, public=True, margin=margin)
    EVALUATION.require("`evaluate`", problem.features)
    if (interacting := INTERACTION in problem.features) and problem.margin:
        raise InputError(f"`evaluate` cannot take a margin here: {NOT_ALONE}; leave out --margin")
    if exact:
        EXACT_ANSWERS.require("an exact evaluation", problem.features)
    table = read_experiment(game, experiment)
    if exact and not table.rational:
        raise InputError(
            "this experiment's chances are irrational, so there is no exact answer; leave out --exact, or round them"
        )
    found = _valued(with_margin(game, 0), table, problem.margin, exact, Solver.within(None, solver, None))
    notes = [*table.notes, *found.notes, *[EQUILIBRIA_NOTE] * interacting]

    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)

    def best(public: bool, in_fractions: bool, share: float = 1) -> Solution | None:
        seconds = None if time_limit is None else max(share * (deadline - time.monotonic()), math.ulp(0))
        try:
            return solve(game, public=public, exact=in_fractions, solver=solver, time_limit=seconds)
        except PersuasionError as error:
            name = "public scheme" if public else "scheme with private signals"
            notes.append(f"The best {name} was not found{' in fractions' * in_fractions}: {error}.")
            return None

    alone = len(game.receivers) == 1
    # A correlated equilibrium after a public message is a private scheme, and may beat every public one.
    only_public = alone or bool(problem.features & POSTERIORS)  # Private signals would leave several posteriors.
    public = None if interacting else best(True, False, 1 if only_public else 0.5)
    private = None if only_public else best(False, False)
    if exact:  # With the time that is left.
        public = None if interacting else best(True, True, 1 if alone else 0.5) or public
        private = None if alone else best(False, True) or private
    private = public if alone else private
    if not all(found.bounds_met.values()) and (public or private):
        notes.append("The best scheme has to meet the bounds on outcomes, and this experiment does not.")
    return replace(found, best_public=public, best_private=private, notes=tuple(notes))


def _named(game: Game, allowed: Allowed) -> ActionsByType:
    if not has_receivers(game):
        return {}
    return {
        player.name: {
            type_: tuple(player.actions[at] for at in np.flatnonzero(may)) for type_, may in zip(player.types, own)
        }
        for player, own in zip(game.receivers, allowed)
    }


def _meets(outcome: Outcome, value: Fraction, rational: bool) -> bool:
    slack = 0 if rational else ROUNDING * abs(value)
    if outcome.posterior is not None:
        slack = Fraction(SUM_ROUNDING * (outcome.posterior.span + abs(value)))
    too_low = outcome.at_least is not None and value + slack < outcome.at_least
    return not (too_low or (outcome.at_most is not None and value - slack > outcome.at_most))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(brief, names[:5])) + (", ..." if len(names) > 5 else "")


def _with_payments(game: Game, play: Aftermath, weights: Array) -> Aftermath:
    """Add what the formulas of the posterior pay at one message, which no tie-break changes."""
    values, outcomes, mass = play.values, dict(play.outcomes), weights.sum()
    for name, formula in posterior_formulas(game).items():
        paid = mass * Fraction(formula.values(Posteriors.of((weights / mass).astype(float)[None]))[0])
        if name == "sender":
            values = [value + paid for value in values]
        else:
            outcomes[name] = [paid] * 3
    return play._replace(values=values, outcomes=outcomes)


def _valued(game: Game, experiment: Experiment, margin: Fraction, exact: bool, solver: Solver) -> Evaluation:
    def play_after(probabilities: Array) -> Aftermath:
        if interaction_of(game) is None:
            return best_response_play(game, probabilities, margin, rational)
        return equilibrium_play(game, probabilities, solver, exact)

    def shown(value: Fraction) -> Number:
        return Fraction(value) if exact else float(value)

    def by_state(values: Array) -> dict[str, Number]:
        return dict(zip(game.states, map(shown, values)))

    rational, prior = game.rational and experiment.rational, frozen(game.prior)
    values = frozen([Fraction(0)] * 4)  # a floor, the worst found, the best found and a ceiling
    outcomes = dict.fromkeys(game.outcomes, values[:3])  # under the sender's tie-breaks, the least and the most
    messages, surprises = [], []
    for name, probabilities in zip(experiment.messages, experiment.probabilities):
        weights = prior * probabilities
        if not (mass := weights.sum()):
            messages.append(Message(name, by_state(probabilities), shown(mass), None, {}, {}, None, None))
            continue
        play = _with_payments(game, play_after(probabilities), weights)
        values = values + play.values
        outcomes = {key: total + play.outcomes[key] for key, total in outcomes.items()}
        if play.surprising:
            surprises.append(name)
        played = _named(game, play.best)
        messages.append(
            Message(
                name,
                by_state(probabilities),
                shown(mass),
                by_state(weights / mass),
                played,
                _named(game, play.near) if margin else played,
                shown(play.values[2] / mass),
                shown(play.values[1] / mass),
            )
        )
    floor, worst, value, ceiling = values
    settled, notes = (floor, ceiling) == (worst, value), list(game.notes)
    if not settled:
        notes.append(
            "Ties were too many to try all. These values are the furthest apart that were found, and no tie-break "
            f"gives less than {float(floor):.6g} or more than {float(ceiling):.6g}."
        )
    if unsent := [message.name for message in messages if message.posterior is None]:
        notes.append(f"Never sent: {_listed(unsent)}.")
    if surprises:
        notes.append(f"A receiver's belief rules out {_listed(surprises)}, so there all its actions count as tied.")
    return Evaluation(
        game=game,
        margin=margin,
        value=float(value),
        worst_value=float(worst),
        exact_value=value if exact else None,
        exact_worst_value=worst if exact else None,
        tie_bounds=None if settled else (float(floor), float(ceiling)),
        outcomes={name: shown(own[0]) for name, own in outcomes.items()},
        outcome_ranges={name: (shown(own[1]), shown(own[2])) for name, own in outcomes.items()},
        bounds_met={name: _meets(own, outcomes[name][0], rational) for name, own in bounded_outcomes(game).items()},
        messages=tuple(messages),
        notes=tuple(notes),
    )
