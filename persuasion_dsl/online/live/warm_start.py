"""Starting a learner from an estimate's evidence."""

from __future__ import annotations

from dataclasses import replace

from persuasion_solvers.errors import InputError

from ...language.game import Game, variant
from ...problems.problem import Problem
from ..estimation.estimating import ESTIMATION
from ..estimation.evidence import TypeEvidence
from ..estimation.type_estimate import TypeEstimate
from ..learners.strategy import Prehistory
from ..learners.table import STRATEGIES, chosen_learner, learners_for


def read_history(game: Game, history: TypeEstimate) -> tuple[Prehistory, TypeEvidence]:
    """What a strategy starts from, and a copy of the evidence. The history must be about the game's types."""
    if not isinstance(history, TypeEstimate):
        raise InputError(f"the history must be what `estimate` returned, not {type(history).__name__}")
    ESTIMATION.require("`history`", Problem(game).features)
    evidence = TypeEvidence(game)
    try:
        evidence.restore(history._evidence.state())
    except ValueError as error:
        raise InputError(f"the history does not fit this game: {error}") from None
    estimated = {player.name: dict(zip(player.types, player.prior)) for player in history.game.receivers}
    players = (replace(own, prior=tuple(map(estimated[own.name].__getitem__, own.types))) for own in game.receivers)
    believed = variant(game, receivers=tuple(players))
    return Prehistory(believed, _worth_in_rounds(history), evidence.consistent()), evidence


def _worth_in_rounds(history: TypeEstimate) -> int:
    """About how many rounds of seeing the types would give intervals this narrow.

    A long log that cannot tell two types apart is worth little, and must not take as long to unlearn.
    """
    widest = max(high - low for own in history.intervals.values() for low, high in own.values())
    return min(history.rounds, int((2 / widest) ** 2)) if widest else history.rounds


def warm_learner(game: Game, feedback: str, name: str | None) -> str:
    """The learner asked for, or else the first that can start from a history."""
    able = [other for other in learners_for(game, feedback) if "history" in STRATEGIES[other].takes]
    chosen = able[0] if able and name is None else chosen_learner(game, feedback, name)
    if chosen not in able:
        advice = f"choose from {', '.join(able)}" if able else "nor can any other on this game"
        raise InputError(f"{chosen} cannot start from a history; {advice}")
    return chosen
