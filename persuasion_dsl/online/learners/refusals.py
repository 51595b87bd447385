"""The parts of the language that learners cannot honour, each with its reason."""

from __future__ import annotations

from persuasion_solvers.errors import InputError

from ...language.game import Game, bounded_outcomes, interaction_of
from .strategy import Strategy

DUAL_METHODS = ("separation", "ellipsoid")


def check_learnable(game: Game) -> None:
    """Refuse a game that no learner can play."""
    if interaction_of(game) is not None:
        raise InputError(
            "no learner can play this game: its receivers affect each other, so what is obeyed depends on how often "
            "the others' types come, which a learner does not know; use `solve`"
        )
    for player in game.receivers:
        if player.likelihood is not None:
            raise InputError(
                f"no learner can play this game: the types of {player.name} depend on the state, but regret is "
                "measured against types that are fixed before the state is drawn; give each type one prior, or use "
                "`solve`"
            )
    if bounded := bounded_outcomes(game):
        raise InputError(
            f"no learner can play this game: the bound on the outcome {next(iter(bounded))!r} is on a mean over the "
            "types, and a learner does not know how often each comes; remove `at_least` and `at_most` to have the "
            "outcome reported, or use `solve`"
        )


def why_unfit(strategy: type[Strategy], game: Game, feedback: str) -> str | None:
    """What to add to "it does not fit", which may be nothing; or None if it fits."""
    if not strategy.fits(game, feedback):
        return ""
    if feedback == "partial" and game.sender.typed and strategy.needs_payoff:
        return (
            ": it learns from what the actions pay the sender, and here that depends on the types, which this "
            "feedback hides"
        )
    return None


def check_method(game: Game, method: str) -> None:
    if method in DUAL_METHODS and game.sender.typed:
        raise InputError(
            f"the method {method!r} needs one oracle for all types, but this sender's utility depends on them; leave "
            "out the method, since every method plays the same menus"
        )
